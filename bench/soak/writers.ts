import { fork } from 'node:child_process';
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { extname, join } from 'node:path';
import type { Fates, Report } from './schema';

interface Writer {
  readonly process: ChildProcess;
  readonly exited: Promise<unknown>;
  readonly heaps: number[];
  remaining: number;
  idle: boolean;
}

/** The writing processes, and all that they have reported. */
export class Writers {
  readonly counts = { stored: 0, refused: 0, abandoned: 0, deadlocked: 0, unknown: 0, failed: 0 };
  readonly tokens = {
    stored: [] as string[],
    refused: [] as string[],
    abandoned: [] as string[],
    deadlocked: [] as string[],
    unknown: [] as string[],
  };
  readonly fates: Fates = { committed: [], rolledBack: [] };
  readonly errors = new Set<string>();
  readonly running = new Set<Writer>();
  private readonly url: string;
  private readonly mode: string;
  private started = 0;

  constructor(url: string, mode: 'validated' | 'bare') {
    this.url = url;
    this.mode = mode;
  }

  get made(): number {
    return Object.values(this.counts).reduce((sum, count) => sum + count);
  }

  get areIdle(): boolean {
    return [...this.running].every(({ idle, process }) => idle || process.exitCode !== null);
  }

  start(quota: number): void {
    const args = [this.url, `writer ${this.started++}`, String(quota), this.mode];
    const child = fork(join(__dirname, `writer${extname(__filename)}`), args, {
      execArgv: [...process.execArgv, '--expose-gc'],
    });
    const writer: Writer = { process: child, exited: once(child, 'exit'), heaps: [], remaining: quota, idle: false };
    this.running.add(writer);
    child.on('message', (report: Report) => this.receive(writer, report));
    child.on('exit', (code) => code && this.errors.add(`a writer exited with status ${code}`));
  }

  private receive(writer: Writer, report: Report): void {
    if ('heap' in report) return void writer.heaps.push(report.heap);
    if ('idle' in report) return void (writer.idle = true);
    if ('fates' in report) {
      this.fates.committed.push(...report.fates.committed);
      this.fates.rolledBack.push(...report.fates.rolledBack);
      return;
    }
    writer.remaining--;
    this.counts[report.outcome]++;
    if (report.outcome === 'failed') this.errors.add(report.error);
    else this.tokens[report.outcome].push(...report.tokens);
  }

  /** Kills the writer that has the most left to do, and gives the rest of its share to a new one. */
  async replaceOne(): Promise<void> {
    const [writer] = [...this.running].sort((first, second) => second.remaining - first.remaining);
    writer.process.kill('SIGKILL');
    await writer.exited;
    this.running.delete(writer);
    this.start(writer.remaining);
  }

  async finish(): Promise<void> {
    for (const { process } of this.running) if (process.connected) process.send('finish');
    await Promise.all([...this.running].map(({ exited }) => exited));
  }

  kill(): void {
    for (const { process } of this.running) process.kill('SIGKILL');
  }
}

import { type ChildProcessByStdio, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { join } from 'node:path';
import type { Readable, Writable } from 'node:stream';

/** The reaper has to remove these. */
export interface Leftovers {
  /** This is the leader of a process group that works in `folder`. */
  readonly pid?: number;
  readonly folder?: string;
  readonly container?: string;
  readonly database?: { readonly url: string; readonly name: string };
}

const PROGRAM = join(__dirname, 'reaper-process.js');
const unreaped = new Set<Reaper>();

function reapAllNow(): void {
  for (const reaper of unreaped) reaper.reapNow();
}

/**
 * The reaper is a second process, which removes the leftovers when its input closes. The system closes it however this
 * process ends, so no signal handler is needed, and the exit code stays the caller's.
 */
export class Reaper {
  // A preload or a debugger flag is meant for the caller's process only.
  private readonly env = { ...process.env, NODE_OPTIONS: '' };
  private readonly child: ChildProcessByStdio<Writable, Readable, null>;
  private readonly complaint: Promise<string | undefined>;
  private leftovers: Leftovers = {};

  constructor() {
    // It shares stderr, so whoever reads this process's output to its end has also waited for the reaper.
    this.child = spawn(process.execPath, [PROGRAM], {
      env: this.env,
      detached: true,
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    let output = '';
    this.child.stdout.on('data', (chunk) => (output += chunk));
    this.child.stdin.on('error', () => undefined);
    this.complaint = once(this.child, 'close').then(
      ([code]) => (code === 0 ? undefined : output || 'the reaper process was killed'),
      String,
    );
    for (const handle of this.handles()) handle.unref();
    if (unreaped.size === 0) process.on('exit', reapAllNow);
    unreaped.add(this);
  }

  watch(change: Leftovers): void {
    this.leftovers = { ...this.leftovers, ...change };
    if (this.child.stdin.writable) this.child.stdin.write(`${JSON.stringify(this.leftovers)}\n`);
  }

  async reap(): Promise<void> {
    for (const handle of this.handles()) handle.ref();
    this.child.stdin.end();
    const complaint = await this.complaint;
    if (!unreaped.delete(this)) return;
    if (unreaped.size === 0) process.off('exit', reapAllNow);
    if (complaint) throw new Error(`startPostgres: Could not clean up.\nReason: ${complaint}`);
  }

  /** An exit listener cannot wait for the running reaper, so it runs another in its place. */
  reapNow(): void {
    this.child.kill('SIGKILL');
    spawnSync(process.execPath, [PROGRAM], { env: this.env, input: `${JSON.stringify(this.leftovers)}\n` });
  }

  private handles(): { ref(): void; unref(): void }[] {
    return [this.child, this.child.stdin as Socket, this.child.stdout as Socket];
  }
}

import type { EntityMetadata } from 'typeorm';
import { audit } from '../typeorm/inspect/audit';
import type { AuditOptions, AuditedRow } from '../typeorm/inspect/audit';
import { AuditTotals } from '../typeorm/inspect/audit-totals';
import { entitiesOf } from '../typeorm/inspect/live-schema';
import type { SkippedRule } from '../typeorm/inspect/skipped-rules';
import type { Installation } from '../typeorm/session/installation';
import { counted } from './output';
import type { Output } from './output';

const BAR_WIDTH = 24;
const REDRAW_MS = 100;

function formatProgress(entity: string, done: number, total: number): string {
  const share = total === 0 ? 1 : done / total;
  const bar = '█'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
  return `${entity} ${bar} ${Math.floor(share * 100)}% of ${counted(total, 'row')}`;
}

/** The rows of a child entity are audited with those of its parent. */
export const auditedEntitiesOf = (installation: Installation): EntityMetadata[] =>
  entitiesOf(installation).filter((metadata) => !metadata.parentEntityMetadata);

interface Settings extends Pick<AuditOptions, 'context' | 'onSkip'> {
  /** So many keys are kept for each rule. */
  readonly mostIds: number;
}

/** Audits one entity after another behind a progress bar, and keeps the counts. */
export class AuditProgress {
  readonly totals: AuditTotals;
  readonly skipped: SkippedRule[] = [];
  audited = 0;
  broken = 0;
  private readonly installation: Installation;
  private readonly output: Output;
  private readonly settings: Settings;

  constructor(installation: Installation, output: Output, settings: Settings) {
    this.installation = installation;
    this.output = output;
    this.settings = settings;
    this.totals = new AuditTotals(settings.mostIds);
  }

  /** @param take gets each broken row, and gives `false` to stop */
  async scan({ name, target }: EntityMetadata, take?: (row: AuditedRow) => Promise<boolean>): Promise<void> {
    const { installation, output, settings, audited: before } = this;
    let drawn = -Infinity;
    const options: AuditOptions = {
      context: settings.context,
      onSkip: (rule) => {
        this.skipped.push(rule);
        settings.onSkip?.(rule);
      },
      onProgress: (done, total) => {
        this.audited = before + done;
        if (performance.now() - drawn < REDRAW_MS) return;
        drawn = performance.now();
        output.showStatus(formatProgress(name, done, total));
      },
    };
    for await (const row of audit(installation, target, options, (each, found) => this.totals.add(each, found))) {
      this.broken++;
      if (take && !(await take(row))) break;
    }
    output.showStatus('');
  }
}

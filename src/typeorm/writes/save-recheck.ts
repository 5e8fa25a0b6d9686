import type { Subject as SavedRow } from 'typeorm/persistence/Subject';
import type { Level } from '../../database/connection';
import { idKey } from '../../database/key';
import type { Table } from '../../database/table';
import { newList, remember } from '../../model/remember';
import type { Draft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import { primaryKeyOf, rootOf } from '../entities/fields';
import { Change } from '../rows/change';
import type { Planned } from './plan';
import { awaitingOf, recheckRows, writtenOf } from './recheck';
import { send } from './send';
import type { Sent } from './send';
import { RowValidation } from './validate-rows';

/** Validates the rows of a chunk that had to wait, once TypeORM has sent all its statements. */
export class SaveRecheck {
  private readonly planned: Planned;
  private readonly savepoint: Level | undefined;
  private readonly savedRows: ReadonlyMap<Draft, SavedRow>;
  /** The keys of inserted rows, by the values that TypeORM gave its builder. It does not always ask for them itself. */
  private readonly ids = new Map<unknown, string[]>();

  constructor(planned: Planned, savepoint: Level | undefined, savedRows: ReadonlyMap<Draft, SavedRow>) {
    this.planned = planned;
    this.savepoint = savepoint;
    this.savedRows = savedRows;
  }

  async send(statement: Statement): Promise<Sent> {
    const { kind, metadata } = statement;
    const waits =
      kind === 'insert' &&
      this.planned.changes.some((change) => change.postponed && change.table.path === metadata.tablePath);
    const sent = await send(this.planned, statement, { returnsKey: waits ? primaryKeyOf(metadata) : undefined });
    if (waits) sent.written?.ids.forEach((id, at) => this.ids.set(statement.rows[at], id));
    return sent;
  }

  private idOf(change: Change): string[] | undefined {
    const { insertedValueSet, identifier } = this.savedRows.get(change.draft) ?? {};
    if (change.draft.operation !== 'create') return change.id;
    return this.ids.get(insertedValueSet) ?? new Change(change.session, { ...change.draft, identifier }).id;
  }

  async finish(): Promise<void> {
    const { planned } = this;
    const byTable = new Map<Table, Change[]>();
    for (const change of planned.changes) if (change.postponed) remember(byTable, change.table, newList).push(change);
    const validation = new RowValidation(planned.write);
    for (const changes of byTable.values()) {
      const ids = changes.map((change) => this.idOf(change));
      const byId = new Map(ids.map((id, at) => [idKey(id ?? []), changes[at]]));
      const written = writtenOf([...new Map(ids.map((id) => [id && idKey(id), id])).values()]);
      await recheckRows(planned, validation, rootOf(changes[0].draft.metadata), written, (id) =>
        awaitingOf(byId.get(id) ?? changes[0]),
      );
    }
    await validation.conclude();
    await this.savepoint?.commit();
  }

  async undo(error: unknown): Promise<never> {
    throw await this.planned.write.undo(this.savepoint, error);
  }
}

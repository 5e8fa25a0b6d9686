import type { QueryResult } from 'typeorm';
import type { Subject as SavedRow } from 'typeorm/persistence/Subject';
import type { Origin } from '../../engine/graph-node';
import { extend } from '../../model/objects';
import { inUse } from '../../model/registry';
import { remember } from '../../model/remember';
import type { Draft } from '../drafts/draft';
import { SaveGraph } from '../drafts/save-graph';
import type { Statement } from '../drafts/statement';
import { freeze } from '../rows/copy';
import { dataOf } from '../rows/lazy-instance';
import { beginSection, inSection } from '../session/order';
import { trafficOn } from '../session/traffic';
import type { Turn } from '../session/turns';
import { advanceOwners, advanceSaved } from './advance-version';
import { SaveCleaning } from './clean-save';
import { SaveMoves } from './moves/save-moves';
import { planChunks } from './plan';
import type { Planned } from './plan';
import { validateChunk } from './run-save';
import { SaveRecheck } from './save-recheck';
import { send } from './send';
import { explainFailure } from './send-first';
import type { Held } from './send-first';
import type { Write } from './write';

/** One call of `save` or the like, across its chunks. */
export class Save {
  readonly write: Write;
  /** The chunk that has been validated, while TypeORM's own builders send it. */
  sending: Planned | undefined;
  readonly cleaning: SaveCleaning | undefined;
  private readonly input: unknown;
  private placed = 0;
  private indexes: Map<unknown, number[]> | undefined;
  /** Those of the current chunk. */
  private readonly entities = new Set<SavedRow['metadata']>();
  /** It is set while the chunk has rows that are validated once they are written. */
  private recheck: SaveRecheck | undefined;
  /** The lookups that were left out, until the chunk's statements have gone through. */
  private held: Held | undefined;
  /** It is absent where no entity has a rule across rows. */
  private moves: SaveMoves | undefined;
  /** These are TypeORM's executors of the chunks that have yet to be sent. */
  readonly chunks = new Set<object>();
  private sentBeforeListeners = 0;
  private section: Turn | undefined;
  private graph: SaveGraph | undefined;
  private early: Map<SavedRow, Draft> | undefined;

  constructor(write: Write, input: unknown) {
    this.write = write;
    this.cleaning = inUse.cleaners ? new SaveCleaning(write) : undefined;
    // A listener may change the caller's array between two chunks.
    this.input = Array.isArray(input) ? [...(input as unknown[])] : input;
  }

  /** @param execute runs TypeORM's whole `save` */
  run(execute: () => Promise<void>): Promise<void> {
    const { write } = this;
    const around = write.installation.reportOnly ? undefined : planChunks(write.circumstances);
    if (around === 'savepoint') return write.withSavepoint(execute);
    const begun = write.beginIf(around === 'transaction');
    return write.transact(begun ? () => begun.then(execute) : execute).catch(async (error: unknown) => {
      // By now TypeORM has rolled back, so the lookups find the database as it was.
      throw this.held ? await explainFailure(write, error, this.held.resume) : error;
    });
  }

  /** Sends one of the statements that TypeORM makes for the validated chunk. */
  async send(planned: Planned, statement: Statement): Promise<QueryResult> {
    return (await (this.recheck?.send(statement) ?? send(planned, statement))).result;
  }

  private originOf(root: object): Origin | undefined {
    if (!Array.isArray(this.input)) return root === this.input ? { root } : undefined;
    if (!this.indexes) {
      // Unless there are cascades or idle chunks, the rows come in the caller's order.
      if (this.input[this.placed] === root) return { root, index: this.placed++ };
      this.indexes = new Map();
      for (let index = this.placed; index < this.input.length; index++) {
        remember(this.indexes, this.input[index], () => []).push(index);
      }
    }
    const index = this.indexes.get(root)?.shift();
    return index === undefined ? undefined : { root, index };
  }

  /** TypeORM sees no change where only a property that is no column has one. */
  givesTransient(metadata: SavedRow['metadata'], given: object | undefined): boolean {
    return this.write.installation.familyRulesOf(metadata).some((rules) => rules.readsTransientOf(given));
  }

  beforeListeners(savedRows: readonly SavedRow[]): void {
    const { write } = this;
    this.sentBeforeListeners = trafficOn(write.runner).sent;
    const graph = (this.graph = new SaveGraph(write.installation.codec, savedRows, (root) => this.originOf(root)));
    this.entities.clear();
    for (const { metadata } of savedRows) this.entities.add(metadata);
    const withEarlyRules = [...this.entities].filter((metadata) => write.installation.hasEarlyRules(metadata));
    if (withEarlyRules.length === 0) return;
    const early = (this.early = new Map<SavedRow, Draft>());
    graph.forEachDraft((draft, saved) => {
      if (withEarlyRules.includes(saved.metadata)) early.set(saved, freeze(write, draft));
    });
  }

  /** Cleans what the listeners have set. TypeORM compares the rows also before them, when there is nothing to do. */
  beforeComparing(savedRows: readonly SavedRow[]): void {
    if (this.graph) this.cleaning?.clean(savedRows);
  }

  /** From the validation of a chunk to its last statement, nothing else runs on the connection. */
  validateThen(send: () => Promise<void>): Promise<void> {
    this.section = beginSection(this.write.runner, this);
    return this.go(async () => {
      const [metadata] = this.entities;
      this.sending = await this.write.unlessReported(metadata, this.validate());
      await send();
    });
  }

  go(send: () => Promise<void>): Promise<void> {
    return inSection(this.section as Turn, () => send().catch((error: unknown) => this.undo(error)));
  }

  private async undo(error: unknown): Promise<never> {
    const thrown = this.recheck ? await this.recheck.undo(error).catch((undone: unknown) => undone) : error;
    throw this.moves ? await this.moves.undo(thrown) : thrown;
  }

  /** Without a transaction of TypeORM's, after-listeners expect the rows to be committed. */
  async finishWith(send: () => Promise<void>): Promise<void> {
    await this.go(async () => {
      await send();
      const { recheck, sending } = this;
      this.sending = this.held = undefined;
      if (recheck) await recheck.finish();
      this.recheck = undefined;
      if (this.moves) await this.moves.finishChunk(this.chunks.size === 0);
      if (sending?.plan.reads.length) await advanceOwners(sending);
      if (!this.write.circumstances.inChunks || this.write.installation.reportOnly) await this.write.commit();
    });
    this.leave();
  }

  leave(): void {
    this.sending = undefined;
    this.section?.end();
  }

  private async validate(): Promise<Planned> {
    const followsListeners = trafficOn(this.write.runner).sent > this.sentBeforeListeners;
    const reading = this.write.readTables(this.entities);
    if (reading) await reading;
    const drafts: Draft[] = [];
    const savedRows: SavedRow[] = [];
    this.graph?.forEachDraft((draft, saved) => {
      const early = this.early?.get(saved);
      const isIdle = draft.operation === 'update' && draft.values.size === 0 && !draft.relations;
      if (!isIdle || this.givesTransient(draft.metadata, dataOf(early?.given ?? draft.given))) {
        savedRows.push(saved);
        const unclean = this.cleaning?.uncleanOf(draft.given);
        drafts.push(early || unclean ? extend(draft, { early, unclean }) : draft);
      }
    });
    // Whatever stays alive while TypeORM builds its statement is copied by each collection of garbage.
    this.graph = this.early = undefined;
    if (this.write.installation.hasRulesAcrossRows)
      await (this.moves ??= new SaveMoves(this.write)).beginChunk(drafts, savedRows);
    const [planned, held] = await validateChunk(
      this.write,
      { kind: 'save', entities: this.entities, followsListeners },
      drafts,
    );
    this.held = held;
    if (planned.plan.reads.length > 0) advanceSaved(planned.changes, savedRows);
    if (planned.changes.some(({ postponed }) => postponed)) {
      const savepoint = await this.write.beginUndoable();
      this.recheck = new SaveRecheck(planned, savepoint, new Map(drafts.map((draft, at) => [draft, savedRows[at]])));
    }
    return planned;
  }
}

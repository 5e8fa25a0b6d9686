import type { Subject } from 'typeorm/persistence/Subject';
import type { Origin } from '../../engine/graph-node';
import { remember } from '../../model/remember';
import { freeze } from '../rows/copy';
import type { Draft } from '../rows/draft';
import { judgeSave } from '../writes/judge-save';
import { beginSection, inSection } from '../writes/order';
import type { Turn } from '../writes/turns';
import type { Write } from '../writes/write';
import { SubjectGraph } from './subject-graph';

/** One call of `save` or the like, across its chunks. */
export class Save {
  readonly write: Write;
  private readonly input: unknown;
  private placed = 0;
  private indexes: Map<unknown, number[]> | undefined;
  /** Those of the current chunk. */
  private readonly entities = new Set<Subject['metadata']>();
  private section: Turn | undefined;
  private graph: SubjectGraph | undefined;
  private early: Map<Subject, Draft> | undefined;

  constructor(write: Write, input: unknown) {
    this.write = write;
    // A listener may change the caller's array between two chunks.
    this.input = Array.isArray(input) ? [...(input as unknown[])] : input;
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
  givesTransient(metadata: Subject['metadata'], given: object | undefined): boolean {
    return this.write.installation.familyRulesOf(metadata).some((rules) => rules.readsTransientOf(given));
  }

  beforeListeners(subjects: readonly Subject[]): void {
    const { write } = this;
    const graph = (this.graph = new SubjectGraph(subjects, (root) => this.originOf(root)));
    this.entities.clear();
    for (const { metadata } of subjects) this.entities.add(metadata);
    const withEarlyRules = [...this.entities].filter((metadata) =>
      write.installation.familyRulesOf(metadata).some((rules) => rules.hasEarlyRules),
    );
    if (withEarlyRules.length === 0) return;
    const early = (this.early = new Map<Subject, Draft>());
    graph.forEachDraft((draft, subject) => {
      if (withEarlyRules.includes(subject.metadata)) early.set(subject, freeze(write, draft));
    });
  }

  /** From the judgement of a chunk to its last statement, nothing else runs on the connection. */
  judgeThen(send: () => Promise<void>): Promise<void> {
    this.section = beginSection(this.write.runner);
    return this.go(async () => {
      await this.judge();
      this.write.isSending = true;
      await send();
    });
  }

  go(send: () => Promise<void>): Promise<void> {
    return inSection(this.section as Turn, send);
  }

  /** Without a transaction of TypeORM's, after-listeners expect the rows to be committed. */
  async finishWith(send: () => Promise<void>): Promise<void> {
    await this.go(async () => {
      await send();
      if (!this.write.inBatches) await this.write.commitIfOpened();
    });
    this.leave();
  }

  leave(): void {
    this.write.isSending = false;
    this.section?.end();
  }

  private async judge(): Promise<void> {
    const reading = this.write.readTables(this.entities);
    if (reading) await reading;
    const drafts: Draft[] = [];
    this.graph?.forEachDraft((draft, subject) => {
      const early = this.early?.get(subject);
      const isIdle = draft.operation === 'update' && draft.values.size === 0 && !draft.relations;
      if (!isIdle || this.givesTransient(draft.metadata, early?.given ?? draft.given)) {
        drafts.push(early ? { ...draft, early } : draft);
      }
    });
    // Whatever stays alive while TypeORM builds its statement is copied by each collection of garbage.
    this.graph = this.early = undefined;
    await judgeSave(this.write, drafts);
  }
}

import type { Subject } from 'typeorm/persistence/Subject';
import type { Origin } from '../../engine/graph-node';
import { remember } from '../../model/remember';
import { freeze } from '../rows/copy';
import type { Draft } from '../rows/draft';
import { judgeSave } from '../writes/judge-save';
import type { Write } from '../writes/write';
import { SubjectGraph } from './subject-graph';

/** One call of `save` or the like, across its chunks. */
export class Save {
  readonly write: Write;
  private readonly input: unknown;
  private indexes: Map<unknown, number[]> | undefined;
  private graph: SubjectGraph | undefined;
  private early: Map<Subject, Draft> | undefined;

  constructor(write: Write, input: unknown) {
    this.write = write;
    this.input = input;
  }

  private originOf(root: object): Origin | undefined {
    if (!Array.isArray(this.input)) return root === this.input ? { root } : undefined;
    if (!this.indexes) {
      const indexes = (this.indexes = new Map<unknown, number[]>());
      this.input.forEach((entity: unknown, index) => remember(indexes, entity, () => []).push(index));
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
    this.graph = new SubjectGraph(subjects, (root) => this.originOf(root));
    this.early = new Map();
    const entities = [...new Set(subjects.map(({ metadata }) => metadata))];
    const withEarlyRules = new Set(
      entities.filter((metadata) => write.installation.familyRulesOf(metadata).some((rules) => rules.hasEarlyRules)),
    );
    if (withEarlyRules.size === 0) return;
    for (const [subject, draft] of this.graph.drafts()) {
      if (withEarlyRules.has(subject.metadata)) this.early.set(subject, freeze(write, draft));
    }
  }

  judge(): Promise<void> {
    const drafts: Draft[] = [];
    for (const [subject, draft] of this.graph?.drafts() ?? []) {
      const early = this.early?.get(subject);
      const isIdle = draft.operation === 'update' && draft.values.size === 0 && !draft.relations;
      if (!isIdle || this.givesTransient(draft.metadata, early?.given ?? draft.given)) {
        drafts.push(early ? { ...draft, early } : draft);
      }
    }
    return judgeSave(this.write, drafts);
  }
}

import type { Lookup } from '../../../engine/host';
import { newList, newSet, remember } from '../../../model/remember';
import { guardsClosure } from '../../entities/entity-rules';
import type { Container } from '../../entities/entity-rules';
import { Resolver } from '../../entities/resolver';
import type { Change } from '../../rows/change';
import { RowSubject } from '../../rows/row-subject';
import { checkWhere } from '../check-where';
import type { Answerer, Batch, Move } from '../kind';
import { entityAround } from '../place';
import type { RowPlace } from '../place';
import type { Ask, Inquiry } from './measure';
import { measureOf } from './measures';
import { changesFor, proposedMoves } from './proposed';
import { acrossRuleOf } from './rule';
import type { AcrossRule } from './rule';
import { demandVisible } from './visibility';

const changeOf = ({ node: { subject } }: Lookup): Change | undefined =>
  subject instanceof RowSubject ? subject.row.change : undefined;

/** Answers the lookups of the rules across rows, with one question for each rule. */
export class AcrossLookups implements Answerer<RowPlace, Ask> {
  private readonly batch: Batch;
  private open = new Map<AcrossRule, Ask[]>();
  private readonly entities = new Map<Ask, object>();
  /** A patch stands for many rows, and is told once of each thing that is wrong. */
  private readonly told = new Map<unknown, Set<unknown>>();

  constructor(batch: Batch) {
    this.batch = batch;
  }

  placeOf({ spec, rule, node, inElement }: Lookup): RowPlace {
    const { session } = this.batch;
    const place = node.subject instanceof RowSubject ? node.subject.container : entityAround(session, node);
    if (place && !inElement) return place;
    throw new Resolver(session.installation, rule, spec).mistake(
      'UNKNOWN_ENTITY',
      'compares the rows of a table, but stands on a class that is no entity of the data source. Move it to the entity.',
    );
  }

  ask(lookup: Lookup, { metadata, prefix, entity }: RowPlace): boolean | Ask {
    const { session, moves } = this.batch;
    const [rules, change] = [session.installation.rulesOf(metadata), changeOf(lookup)];
    const placed = rules.place(rules.containers.get(prefix) as Container, lookup.rule);
    // A write asks when all its rows are written.
    const isEarly = session.isWrite && !moves;
    if (isEarly && !(guardsClosure(placed) && change?.stored && change.draft.extent !== 'stored')) return true;
    const rule = acrossRuleOf(session, placed, lookup.spec);
    // The other parts of a composition have turns of their own.
    if (moves && moves.question !== rule.question) return true;
    const stored = change?.stored;
    const move = moves?.of.get(stored) ?? (stored && { id: stored.id, before: stored, after: stored, isNew: false });
    const ask = { lookup, rule, move, reports: [] };
    if (entity) this.entities.set(ask, entity);
    remember(this.open, rule, newList).push(ask);
    return ask;
  }

  private async inquiryOf(rule: AcrossRule, asks: readonly Ask[]): Promise<Inquiry> {
    const { session, moves } = this.batch;
    if (moves) {
      const [all, byMove] = [[...moves.of.values()], new Map(asks.map((ask) => [ask.move, ask]))];
      const { mayHaveLost } = moves;
      return { session, rule, state: 'written', moves: all, asks: all.map((move) => byMove.get(move)), mayHaveLost };
    }
    const entities = asks.flatMap((ask) => this.entities.get(ask) ?? []);
    const state = entities.length > 0 || session.isWrite ? 'proposed' : 'audited';
    if (state === 'proposed') {
      const changes = session.isWrite
        ? asks.map(({ lookup }) => changeOf(lookup) as Change)
        : await changesFor(session, rule, entities);
      (await proposedMoves(session, rule, changes)).forEach((move, at) => (asks[at].move = move));
    }
    const known = asks.filter(({ move }) => move);
    const mayHaveLost = (): boolean => state === 'audited';
    return { session, rule, state, moves: known.map(({ move }) => move as Move), asks: known, mayHaveLost };
  }

  async prepare(): Promise<void> {
    const { open } = this;
    this.open = new Map();
    for (const [rule, asks] of open) {
      const { session, moves } = this.batch;
      demandVisible(session, rule, moves && [...moves.of.values()]);
      await checkWhere(session, rule);
      await measureOf(rule).inquire(await this.inquiryOf(rule, asks));
    }
  }

  isEnforced(): boolean {
    return false;
  }

  passes({ lookup, reports }: Ask): boolean {
    if (reports.length === 0) return true;
    const told = this.batch.moves && remember(this.told, lookup.node.origin, newSet);
    const fresh = reports.filter(({ variant }) => {
      const what = `${lookup.ctx.path} ${variant}`;
      return !told || (!told.has(what) && told.add(what));
    });
    for (const report of fresh) lookup.ctx.report(report);
    return fresh.length === 0;
  }
}

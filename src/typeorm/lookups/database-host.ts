import { questionOf } from '../../constraints/database';
import type { Host, Lookup } from '../../engine/host';
import type { Candidate } from '../../postgres/candidates';
import { LookupQuery } from '../../postgres/lookup-query';
import type { Change } from '../rows/change';
import type { Session } from '../session';
import { ExistsLookups } from './exists-lookups';
import type { Reference } from './exists-lookups';
import { Resolver, needsPostgres } from './resolver';
import { askFor, placeOfLookup } from './unique-asks';
import type { UniqueAsk } from './unique-asks';
import { UniqueLookups } from './unique-lookups';

/** A verdict, or what the query has to decide for it. */
type Answer = boolean | UniqueAsk | readonly Reference[];

function verdictOf(answer: Answer, flagged: ReadonlySet<Candidate>): boolean {
  if (typeof answer === 'boolean') return answer;
  if ('unique' in answer) return !flagged.has(answer) || dropIfIgnored(answer);
  return answer.every((reference) => reference.found ?? flagged.has(reference));
}

/** Takes over the question whether a written row's key is unique. Nothing leaves it to the query. */
export type UniqueDelegate = (ask: UniqueAsk, lookup: Lookup) => boolean | undefined;

/** Answers the engine's lookups for one batch, on the session's connection, in one statement for each step. */
export class DatabaseHost implements Host {
  readonly serial = true;
  private readonly session: Session;
  private readonly changes: readonly Change[];
  private readonly delegate: UniqueDelegate | undefined;
  private uniques: UniqueLookups | undefined;
  private references: ExistsLookups | undefined;

  constructor(session: Session, changes: readonly Change[], delegate?: UniqueDelegate) {
    this.session = session;
    this.changes = changes;
    this.delegate = delegate;
  }

  get manager(): unknown {
    return this.session.manager;
  }

  prepareDatabase(): Promise<void> | undefined {
    return this.session.prepareDatabase();
  }

  async lookUp(lookups: readonly Lookup[]): Promise<boolean[]> {
    const { session } = this;
    if (!session.installation.isPostgres) {
      const [{ rule, spec }] = lookups;
      throw needsPostgres(new Resolver(session.installation.dataSource, rule, spec));
    }
    const references = (): ExistsLookups => (this.references ??= new ExistsLookups(session, this.changes));
    const places = lookups.map((lookup) =>
      questionOf(lookup.spec)?.type === 'unique' ? placeOfLookup(session, lookup) : undefined,
    );
    await session.readTables(lookups.map((lookup, at) => (places[at] ?? references().definitionOf(lookup)).metadata));

    const asks: UniqueAsk[] = [];
    const answers = lookups.map((lookup, at): Answer => {
      const place = places[at];
      if (!place) return references().referencesOf(lookup);
      const ask = askFor(session, lookup, place);
      const verdict = this.delegate?.(ask, lookup) ?? (UniqueLookups.needsQuery(ask) ? undefined : true);
      if (verdict === undefined) asks.push(ask);
      return verdict ?? ask;
    });

    const query = new LookupQuery<Candidate>();
    if (answers.some((answer) => typeof answer !== 'boolean')) await session.prepareDatabase();
    if (asks.length > 0) await (this.uniques ??= new UniqueLookups(session, this.changes)).prepare(asks, query);
    if (this.references) await this.references.prepare(query);
    const flagged = await query.run(session.query);
    return answers.map((answer) => verdictOf(answer, flagged));
  }
}

function dropIfIgnored({ change }: UniqueAsk): boolean {
  if (change?.ignoresDuplicates) change.dropped = true;
  return change?.dropped === true;
}

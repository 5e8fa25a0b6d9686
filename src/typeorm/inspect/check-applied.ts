import type { Query } from '../../database/connection';
import type { SchemaChange } from '../../database/schema-change';
import type { Needs, StoredObject } from '../../database/schema-objects';
import type { Tables } from '../lookups/implication';
import type { RuleUse, SchemaReport } from '../lookups/schema-report';
import { appliedSchemaOf } from '../schema/applied-schema';
import { NOUNS, hasColumns, holderOf, standInsFor } from '../schema/implied';
import type { Implied } from '../schema/implied';
import { isStoredAs, readOwn } from '../schema/reconcile';
import { entitiesOf } from './live-schema';

/** Compares what `applyToSchema` wants with what the database has. */

const CODES = {
  check: 'MISSING_CHECK',
  unique: 'MISSING_INDEX',
  foreign: 'MISSING_FOREIGN_KEY',
  exclusion: 'MISSING_EXCLUSION',
} as const;

/** Puts statements that need no undoing ahead of a change. */
function after(first: readonly string[], { up, down, online }: SchemaChange, isOnlineToo: boolean): SchemaChange {
  const steps = online && { ...online, up: [...(isOnlineToo ? first : []), ...online.up] };
  return { up: [...first, up].join('; '), down, online: steps };
}

function reportMissing(
  report: SchemaReport,
  implied: Implied,
  change: SchemaChange,
  needs: Needs,
  invalid: StoredObject | undefined,
): void {
  const {
    kind,
    name,
    root,
    uses: [{ entity, path, spec }],
  } = implied;
  const message = `@${spec.code} has no ${invalid ? 'valid ' : ''}${NOUNS[kind]} yet, so raw SQL can break it.`;
  // The online form of an index drops an invalid one by itself.
  const repair = invalid ? after([invalid.removal.up], change, false) : after(needs.statements, change, true);
  report.add(
    root.tablePath + name,
    { code: CODES[kind], entity, path, message },
    needs.obstacle ? `It needs ${needs.obstacle.problem}.` : repair,
  );
  if (implied.key) report.planned.push({ ...implied.key, table: report.session.tableOf(root) });
}

function reportUnvalidated(report: SchemaReport, { kind, name, root, uses: [{ entity, path, spec }] }: Implied): void {
  const { session } = report;
  const message = `The ${NOUNS[kind]} of @${spec.code} holds for new rows, but the stored ones have not been validated.`;
  const repair = session.database.enforcement.objects.validate(session.tableOf(root), name);
  report.add(root.tablePath + name, { code: 'UNVALIDATED_CONSTRAINT', entity, path, message }, repair);
}

/** Tells which rules it has reported. */
export async function checkApplied(report: SchemaReport): Promise<(use: RuleUse) => boolean> {
  const { session } = report;
  const { installation, database } = session;
  if (!installation.applyToSchema) return () => false;
  const { objects, planned } = appliedSchemaOf(installation);
  const entities = entitiesOf(installation);
  const live: Tables = (metadata) => session.tableOf(metadata);
  const query = installation.dataSource.query.bind(installation.dataSource) as Query;
  const stored = await readOwn(database.enforcement.objects, query, entities);
  const needsOf = await database.enforcement.objects.needs(query, true);

  // What the entity declares itself, and what is no plain table, is reported as it is without the option.
  const ours = objects.filter(
    (implied) =>
      hasColumns(implied, live) &&
      live(implied.root).kind === 'table' &&
      (implied.kind === 'check' || standInsFor(implied, planned).length === 0),
  );
  const uses: RuleUse[] = [];
  for (const implied of ours) {
    const own = stored.find((object) => isStoredAs(object, implied));
    const [declared] = standInsFor(implied, planned);
    if (!holderOf(implied, live)) {
      const change = implied.create(declared?.name ?? implied.name, live);
      reportMissing(report, implied, change, needsOf(change.up), own);
      uses.push(...implied.uses);
    } else if (own && !own.valid && own.kind !== 'unique') {
      reportUnvalidated(report, implied);
      uses.push(...implied.uses);
    }
  }
  const stale = stored.filter((object) => !objects.some((implied) => isStoredAs(object, implied)));
  // A foreign key goes before the index that it rests on.
  for (const { kind, name, path, removal } of stale.sort((a, b) => Number(!a.restsOn) - Number(!b.restsOn))) {
    const entity = entities.find(({ tablePath }) => tablePath === path)?.name as string;
    const message = `The ${NOUNS[kind]} ${database.dialect.quote(name)} is left from a rule that has changed or is gone, and may refuse valid rows.`;
    report.add(path + name, { code: 'STALE_CONSTRAINT', entity, path: '', message }, removal);
  }
  return ({ placed, spec }) => uses.some((use) => use.placed === placed && use.spec === spec);
}

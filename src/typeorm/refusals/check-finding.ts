import type { TableConstraint } from '../../database/table';
import { extendPath } from '../../model/path';
import type { Spec } from '../../model/spec';
import type { Change } from '../rows/change';
import { checksOf } from '../schema/checks';
import type { Implied } from '../schema/implied';
import { isOwnName } from '../schema/names';
import type { Mapped } from './declared-rules';
import type { Failure } from './failure';
import { schemaFinding } from './schema-findings';

/** Words the refusal of a check as the rule that it holds would. */

function impliedBy({ session, statement, table }: Failure, check: TableConstraint): Implied | undefined {
  const { installation } = session;
  const isOwn = isOwnName(check.name);
  if (!isOwn && !installation.applyToSchema) return undefined;
  const isLike = (implied: Implied): boolean => ['same', 'looser'].includes(implied.compare(check, () => table) ?? '');
  return checksOf(installation, statement.metadata).objects.find((implied) =>
    isOwn ? implied.name === check.name : isLike(implied),
  );
}

/** A choice that speaks through its parts has failed in all of them. */
function speakersOf(spec: Spec): Spec[] {
  const { judge } = spec;
  return judge.type === 'composition' && judge.mode === 'any' && !judge.single
    ? judge.parts.flatMap(speakersOf)
    : [spec];
}

const SAMPLES: Readonly<Record<string, unknown>> = {
  list: [],
  bytes: new Uint8Array(),
  integer: 0,
  decimal: 0,
  float: 0,
  date: new Date(0),
  time: new Date(0),
  moment: new Date(0),
  instant: new Date(0),
};

export function checkFindings(
  failure: Failure,
  check: TableConstraint,
  change: Change | undefined,
): Mapped[] | undefined {
  const { session, statement, table } = failure;
  const uses = impliedBy(failure, check)?.uses;
  if (!uses) return undefined;
  const metadata = change?.rules.metadata ?? statement.metadata;
  const { placed } = uses.find((use) => use.placed.container.metadata === metadata) ?? uses[0];
  const { field, container, rule } = placed;
  const column = field && table.columns.get(field.columns[0].databaseName);
  // Only the database has seen the value, but a message may depend on its type.
  const sample = column && (SAMPLES[session.database.enforcement.objects.kindOf(column)] ?? '');
  const own = (field?.path ?? container.prefix).split('.').filter(Boolean);
  return speakersOf(rule.spec).map((spec) => {
    const worded = { ...spec, unreadable: undefined, variant: () => spec.variant?.(sample) };
    const found = schemaFinding(worded, session.installation.rulesOf(container.metadata), field, change);
    const path = extendPath(change?.draft.path, own);
    const value = typeof found.value === 'function' ? undefined : found.value;
    return { finding: { ...found, path, value, entity: container.type.model.name }, declared: true };
  });
}

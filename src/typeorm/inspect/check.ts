import type { EntityMetadata } from 'typeorm';
import { Size } from '../../constraints/size';
import { withParts } from '../../model/spec';
import type { Spec } from '../../model/spec';
import { lineageOf } from '../../model/target';
import { maxLengthOf } from '../../postgres/fit';
import { createIndexSql } from '../../postgres/key';
import type { Key } from '../../postgres/key';
import { quote } from '../../postgres/sql';
import { sameColumns } from '../../postgres/table';
import type { Table } from '../../postgres/table';
import type { PlacedRule } from '../entities/entity-rules';
import { familyOf, namesOf, pathOfColumn, rootOf, targetOf } from '../entities/fields';
import type { Installation } from '../installation';
import type { Session } from '../session';
import { guardOf } from './guards';
import type { End, ExistsGuard, UniqueGuard } from './guards';
import { entitiesOf, missingColumnsOf, readSchema, requirePostgres } from './live-schema';
import { LONGEST_NAME, addForeignKey, addIndex, describeEdit, isPlain, widenColumn } from './repairs';
import type { Repair } from './repairs';

/** A place where the live schema falls short of the rules. */
export interface SchemaFinding {
  code: 'MISSING_TABLE' | 'MISSING_COLUMN' | 'COLUMN_TOO_NARROW' | 'MISSING_INDEX' | 'MISSING_FOREIGN_KEY';
  entity: string;
  /** The property, or `''` for the entity itself. */
  path: string;
  message: string;
  fix: string;
}

interface Gap {
  readonly finding: SchemaFinding;
  /** Absent where the fix takes a decision that no migration can make. */
  readonly repair: Repair | undefined;
}

/** A constraint, or a part of one, in its place on an entity. */
interface Use {
  readonly placed: PlacedRule;
  readonly spec: Spec;
  readonly entity: string;
  readonly path: string;
  /** Every row must meet it, so the schema can say the same. */
  readonly always: boolean;
  /** How many `Each` stand around it. */
  readonly depth: number;
}

const MIGRATE = 'Run the pending migrations, or make one with "typeorm migration:generate".';

function usesOf(placed: PlacedRule): Use[] {
  const visit = (spec: Spec, outerAlways: boolean, depth: number): Use[] => {
    const { judge, options } = spec;
    const always = outerAlways && !options.when;
    if (judge.type === 'each') return judge.parts.flatMap((part) => visit(part, always, depth + 1));
    if (judge.type !== 'composition') {
      return [{ placed, spec, always, depth, entity: placed.holder.metadata.name, path: placed.field?.path ?? '' }];
    }
    if (judge.mode === 'none') return [];
    return judge.parts.flatMap((part) => visit(part, always && judge.mode === 'all', depth));
  };
  return visit(placed.rule.spec, true, 0);
}

const comparisonOf = (type: string): string =>
  /^int[248]$/.test(type) ? 'integer' : /^(text|varchar|bpchar)$/.test(type) ? 'text' : type;

const describeEnd = ({ table, columns }: End): string => `${table.sql} (${namesOf(columns).map(quote).join(', ')})`;

class SchemaCheck {
  /** By what is missing, which the entities of one table can all miss. */
  readonly gaps = new Map<string, Gap>();
  private readonly session: Session;
  /** The keys that the repairs make unique. */
  private readonly planned: Key[] = [];

  constructor(session: Session) {
    this.session = session;
  }

  private add(identity: string, finding: Omit<SchemaFinding, 'fix'>, remedy: Repair | string): void {
    if (this.gaps.has(identity)) return;
    const repair = typeof remedy === 'string' ? undefined : remedy;
    const fix = repair ? `${repair.up};${repair.edit ? ` then ${describeEdit(repair.edit)}` : ''}` : (remedy as string);
    this.gaps.set(identity, { finding: { ...finding, fix }, repair });
  }

  checkTable(metadata: EntityMetadata): void {
    const table = this.session.tableOf(metadata);
    const { name, tablePath } = rootOf(metadata);
    if (!table) {
      const message = `The database has no table ${quote(tablePath)}.`;
      return this.add(tablePath, { code: 'MISSING_TABLE', entity: name, path: '', message }, MIGRATE);
    }
    for (const column of missingColumnsOf(metadata, table)) {
      const { databaseName, target } = column;
      const entity = familyOf(rootOf(metadata)).find((each) => each.target === target)?.name ?? name;
      const path = pathOfColumn(column);
      const message = `The table ${table.sql} has no column ${quote(databaseName)}.`;
      this.add(message, { code: 'MISSING_COLUMN', entity, path, message }, MIGRATE);
    }
  }

  checkSize({ placed: { field, holder, rule }, spec, depth, entity, path }: Use, length: number): void {
    const table = this.session.tableOf(holder.metadata);
    const source = field?.kind === 'column' ? field.columns[0] : undefined;
    const column = source && table?.columns.get(source.databaseName);
    // What a transformer or a listener stores has a size of its own.
    if (!table || !column || source.transformer || rule.spec.options.beforeListeners) return;
    if (depth !== Number(column.array) || length <= (maxLengthOf(column) ?? Infinity)) return;
    const message = `@${spec.code} allows ${length} characters, but the column ${quote(column.name)} is ${column.sqlType}.`;
    this.add(
      `${table.sql}.${quote(column.name)}`,
      { code: 'COLUMN_TOO_NARROW', entity, path, message },
      widenColumn(holder.metadata, table, source, length),
    );
  }

  private indexRemedy({ placed }: Use, { key, question }: UniqueGuard): Repair | string {
    if (!key) {
      return 'Its "scope" function fails without a real context. Create the index, and name it in "constraint".';
    }
    const repair = addIndex(rootOf(placed.holder.metadata), key, question.constraint);
    if (Buffer.byteLength(repair.name) > LONGEST_NAME) return `Give its index a name of at most ${LONGEST_NAME} bytes.`;
    const namesake = key.table.uniqueIndexes.find(({ name }) => name === repair.name);
    if (namesake) {
      return namesake.valid
        ? `If the index ${quote(repair.name)} enforces it, name that index in the rule's "constraint". If not, drop it.`
        : `The index ${quote(repair.name)} is invalid. Remove the duplicates that "audit" lists, then REINDEX it.`;
    }
    this.planned.push(key);
    return repair;
  }

  checkUnique(use: Use, guard: UniqueGuard): void {
    const { entity, path, always } = use;
    const { key, index, needsIndex, question } = guard;
    if (index || !(always || needsIndex)) return;
    const consequence = needsIndex ? 'writes fail' : 'only a lock guards it, which raw SQL does not take';
    const message = `@IsUnique has no matching unique index, so ${consequence}.`;
    const identity = key
      ? createIndexSql({ ...key, parts: key.parts.toSorted((a, b) => a.column.localeCompare(b.column)) })
      : `${rootOf(use.placed.holder.metadata).name} ${path}`;
    const finding = { code: 'MISSING_INDEX', entity, path, message } as const;
    this.add(`${identity} ${question.constraint}`, finding, this.indexRemedy(use, guard));
  }

  private isKey(table: Table, names: readonly string[]): boolean {
    const keys = [
      ...table.uniqueIndexes
        .filter(({ valid, predicate, deferrable }) => valid && predicate === null && !deferrable)
        .map(({ parts = [] }) => parts),
      ...this.planned.filter((key) => key.table.oid === table.oid && isPlain(key)).map(({ parts }) => parts),
    ];
    return keys.some(
      (parts) =>
        parts.every(({ lower }) => !lower) &&
        sameColumns(
          parts.map(({ column }) => column),
          names,
        ),
    );
  }

  private foreignKeyRemedy({ placed }: Use, from: End, to: End): Repair | string {
    const typesOf = ({ table, columns }: End): string =>
      columns.map(({ databaseName }) => comparisonOf(table.columns.get(databaseName)?.type ?? '')).join(', ');
    if (typesOf(from) !== typesOf(to)) {
      return `Give ${describeEnd(from)} the type of ${describeEnd(to)}, as a foreign key needs: ${typesOf(to)}.`;
    }
    if (!this.isKey(to.table, namesOf(to.columns))) {
      return `Give ${describeEnd(to)} a plain unique index, as a foreign key needs.`;
    }
    return addForeignKey(placed.holder.metadata, from, to);
  }

  /** A foreign key would also bind the rows of an entity in the same table that has the column but not the rule. */
  private bindsOthers({ placed, spec, path }: Use, { columns: [column], metadata: root }: End): boolean {
    const hasColumn = (metadata: EntityMetadata): boolean =>
      metadata === root
        ? lineageOf(targetOf(root)).some((target) => target === column.target)
        : namesOf(metadata.columns).includes(column.databaseName);
    const targetTableOf = (other: PlacedRule, part: Spec): unknown => {
      const guard = guardOf(this.session, other, part);
      return guard?.type === 'exists' && guard.to.table;
    };
    const hasRule = (metadata: EntityMetadata): boolean =>
      this.session.installation
        .rulesOf(metadata)
        .all.filter(({ field }) => field?.path === path)
        .some((other) =>
          withParts(other.rule.spec).some((part) => targetTableOf(other, part) === targetTableOf(placed, spec)),
        );
    return !root.isJunction && familyOf(root).some((metadata) => hasColumn(metadata) && !hasRule(metadata));
  }

  checkExists(use: Use, { from, to, foreignKey }: ExistsGuard): void {
    const { entity, path, always } = use;
    if (foreignKey || !from || !always || this.bindsOthers(use, from)) return;
    const message = `@Exists has no foreign key to ${describeEnd(to)}, so that row can be deleted later.`;
    this.add(
      `${describeEnd(from)} ${describeEnd(to)}`,
      { code: 'MISSING_FOREIGN_KEY', entity, path, message },
      this.foreignKeyRemedy(use, from, to),
    );
  }
}

/** In the order in which they can be repaired: a foreign key may rest on a new index. */
export async function findGaps(installation: Installation): Promise<Gap[]> {
  requirePostgres('check', installation);
  const session = await readSchema(installation);
  const check = new SchemaCheck(session);
  for (const metadata of installation.dataSource.entityMetadatas) check.checkTable(metadata);

  const uses = entitiesOf(installation).flatMap((metadata) => installation.rulesOf(metadata).all.flatMap(usesOf));
  const lengthOf = ({ spec: { params } }: Use): number => (params.max ?? params.min) as number;
  // The widest comes first, since a column is reported once.
  const sizes = uses.filter(({ spec }) => spec.kind === Size).sort((a, b) => lengthOf(b) - lengthOf(a));
  for (const use of sizes) check.checkSize(use, lengthOf(use));

  const guarded = uses.map((use) => ({ use, guard: guardOf(session, use.placed, use.spec) }));
  for (const { use, guard } of guarded) if (guard?.type === 'unique') check.checkUnique(use, guard);
  for (const { use, guard } of guarded) if (guard?.type === 'exists') check.checkExists(use, guard);
  return [...check.gaps.values()];
}

import type { DataSource } from 'typeorm';
import { questionOf } from '../../constraints/database';
import type { UniqueQuestion } from '../../constraints/database';
import type { Lookup } from '../../engine/host';
import { remember } from '../../model/remember';
import type { Rule } from '../../model/rule';
import { createIndexSql, filterSql, indexFor, partSql, presentSql } from '../../postgres/key';
import type { Key } from '../../postgres/key';
import { quote } from '../../postgres/sql';
import type { Parameters } from '../../postgres/sql';
import type { Table } from '../../postgres/table';
import type { Holder, PlacedRule } from '../entities/entity-rules';
import { defineUnique, keyOf, placeOfUnique } from '../lookups/unique-rule';
import { RowSubject } from '../rows/row-subject';

const placeOf = ({ metadata, prefix }: Holder, { property }: Rule): string => `${metadata.name} ${prefix}${property}`;

/** Has the scan of a table mark every row that shares a unique key with another, by one sort for each key. */
export class Duplicates {
  /** By the statement that would create their index. */
  private readonly keys = new Map<string, { key: Key; alias: string }>();
  /** For each rule, the column of the result that marks its duplicates. */
  private readonly aliases = new Map<unknown, Map<string, string>>();

  constructor(dataSource: DataSource, table: Table, rules: readonly PlacedRule[]) {
    for (const placed of rules) {
      for (const spec of placed.uniques) {
        const question = questionOf(spec) as UniqueQuestion;
        if (typeof question.scope === 'function' || question.except) continue;
        const key = keyOf(defineUnique(dataSource, placeOfUnique(placed, spec)), table);
        const { alias } = remember(this.keys, createIndexSql(key), () => ({ key, alias: `#d${this.keys.size}` }));
        remember(this.aliases, question, () => new Map()).set(placeOf(placed.holder, placed.rule), alias);
      }
    }
  }

  /** Entries of a select list over the whole table. */
  sql(parameters: Parameters): string[] {
    return [...this.keys.values()].map(({ key, alias }) => {
      if (indexFor(key)) return `0 AS ${quote(alias)}`;
      const takesPart = [...presentSql(key), ...filterSql(key, parameters)].join(' AND ') || 'true';
      const count = `count(*) FILTER (WHERE ${takesPart}) OVER (PARTITION BY ${key.parts.map(partSql).join(', ')})`;
      return `CAST(${takesPart} AND ${count} > 1 AS integer) AS ${quote(alias)}`;
    });
  }

  /** Nothing for a lookup that the scan does not answer. */
  isUnique({ spec, rule, node: { subject } }: Lookup): boolean | undefined {
    if (!(subject instanceof RowSubject)) return undefined;
    const alias = this.aliases.get(questionOf(spec))?.get(placeOf(subject.holder, rule));
    return alias === undefined ? undefined : Number(subject.row.change.stored?.row[alias]) !== 1;
  }
}

import { DeleteQueryBuilder, EntityManager, InsertQueryBuilder, UpdateQueryBuilder } from 'typeorm';
import type { EntityMetadata, QueryResult, QueryRunner } from 'typeorm';
import { SoftDeleteQueryBuilder } from 'typeorm/query-builder/SoftDeleteQueryBuilder';
import type { Draft } from '../drafts/draft';
import { Statement, givesList, listOfOne } from '../drafts/statement';
import { copyBuilder, snapshotBuilder } from '../internals/builder';
import type { Builder } from '../internals/builder';
import { wrap } from '../internals/patch';
import type { Patch } from '../internals/patch';
import { freeze } from '../rows/copy';
import { isInTransaction } from '../session/connection';
import type { Installation } from '../session/installation';
import { StatementCleaning } from '../writes/clean-statement';
import { runStatement } from '../writes/run-statement';
import { enterUnvalidated, enterWrite, installationFor } from './enter';
import { saveOn } from './save-hooks';

/** Reaches into the builders, through which every write sends its SQL. */

type Execute = (builder?: Builder) => Promise<unknown>;

const PLACEHOLDER = '/*typeorm-constraints-statement*/';

/**
 * Lets TypeORM do all that it does, but hands the one statement that it would send to `sender`.
 *
 * @param onBuild is called at the moment when TypeORM would build that statement
 */
function intercept(
  runner: QueryRunner,
  builder: Builder,
  statement: Statement,
  execute: Execute,
  sender: () => Promise<QueryResult>,
  onBuild?: () => void,
): Promise<unknown> {
  const copy = copyBuilder(builder);
  const query = (framed: string): Promise<QueryResult> => {
    statement.frame = (sql) => framed.replace(PLACEHOLDER, () => sql);
    return sender();
  };
  // Not `Object.create`: making each runner a prototype slows all the code that uses runners.
  copy.queryRunner = new Proxy(runner, {
    get(target, key) {
      const value: unknown = key === 'query' ? query : Reflect.get(target, key);
      return typeof value === 'function' ? value.bind(target) : value;
    },
  });
  // The SQL is built only once the values have passed, since a transformer may throw on a bad one.
  copy.getQueryAndParameters = () => {
    onBuild?.();
    return [PLACEHOLDER, []];
  };
  return execute(copy);
}

function executeOwn(
  installation: Installation,
  callers: Builder,
  metadata: EntityMetadata,
  execute: Execute,
): Promise<unknown> {
  const builder = snapshotBuilder(callers);
  const { useTransaction, queryType } = builder.expressionMap;
  const source = { callers, isList: givesList(callers) };
  const cleans = (queryType === 'insert' || queryType === 'update') && installation.mayClean(metadata);
  return enterWrite(installation, callers, useTransaction, (call) => {
    const { runner } = call;
    const cleaning = cleans ? new StatementCleaning(call, builder, metadata) : undefined;
    cleaning?.beforeListeners();
    const statement = new Statement(installation.codec, builder, metadata, source);
    const beginsTransaction = useTransaction && !isInTransaction(installation.dialect, runner);
    const early = installation.hasEarlyRules(metadata)
      ? statement.drafts().map((draft) => freeze(call, draft))
      : undefined;
    let drafts: Draft[] = [];
    const takeDrafts = (): void => {
      // A delete is built before its listeners run, so they must not run for one that cannot be built.
      if (statement.kind === 'delete') builder.getQueryAndParameters();
      cleaning?.afterListeners(statement);
      drafts = statement.drafts().map((draft, index) => (early ? { ...draft, early: early[index] } : draft));
      if (cleaning) drafts = drafts.map((draft) => cleaning.annotate(draft));
    };
    const sender = (): Promise<QueryResult> => runStatement(call, statement, drafts, beginsTransaction);
    const running = intercept(runner, builder, statement, execute, sender, takeDrafts);
    return cleaning ? running.finally(() => cleaning.finish()) : running;
  });
}

function around(builder: Builder, execute: Execute): Promise<unknown> {
  const installation = installationFor(builder);
  const { mainAlias, callListeners, useTransaction } = builder.expressionMap;
  if (installation && mainAlias?.hasMetadata) {
    if (callListeners) return executeOwn(installation, builder, mainAlias.metadata, execute);
    const save = saveOn(builder.queryRunner);
    const planned = save?.sending;
    if (save && planned) {
      const statement = new Statement(installation.codec, builder, mainAlias.metadata);
      return intercept(planned.write.runner, builder, statement, execute, () => save.send(planned, statement));
    }
  }
  return enterUnvalidated(builder, useTransaction, () => execute());
}

const BUILDERS = [InsertQueryBuilder, UpdateQueryBuilder, DeleteQueryBuilder, SoftDeleteQueryBuilder];

export const BUILDER_PATCHES: readonly Patch[] = [
  ...BUILDERS.map((type) => wrap<Builder, 'execute'>(type, 'execute', around)),

  // It hands one row to the builder as a list, which would give that row's violations an index.
  wrap<EntityManager, 'upsert'>(EntityManager, 'upsert', (manager, upsert, args) => {
    if (!Array.isArray(args[1]) && installationFor(manager)) args[1] = listOfOne(args[1]);
    return upsert();
  }),
];

const USED = [
  'getQueryAndParameters',
  'getTableName',
  'createCteExpression',
  'createWhereExpression',
  'createReturningExpression',
  'createPropertyPath',
  'replacePropertyNamesForTheWholeQuery',
  'getValueSets',
];

export const MISSING_BUILDER_METHODS = USED.filter((name) => !(name in InsertQueryBuilder.prototype)).map(
  (name) => `QueryBuilder.${name}`,
);

import { DataSource } from 'typeorm';
import type { QueryRunner } from 'typeorm';
import { changesSchema, controlsIn, isSelect } from '../../postgres/control';
import { watchStatus } from '../../postgres/transaction-status';
import type { StatusSource } from '../../postgres/transaction-status';
import { Installation } from '../installation';
import { sendControls } from '../writes/controls';
import { afterWrites, asStatement, releaseAfterWrites } from '../writes/order';
import { clientOf, isShared } from './connection';
import { audienceOf } from './own-statements';
import { dataSourceOf, wrap } from './patch';
import type { Patch } from './patch';

/** Reaches into a driver's query runner, so that nothing on its connection overtakes a write that validation delays. */

type RunnerClass = Parameters<typeof wrap>[0];

const closing = new WeakSet<DataSource>();

/** It closes each connection, and must not wait for a write that is blocked by a transaction which it will end. */
export const DESTROY_PATCH = wrap<DataSource, 'destroy'>(DataSource, 'destroy', (dataSource, destroy) => {
  closing.add(dataSource);
  return destroy().finally(() => closing.delete(dataSource));
});

function patchesFor(type: RunnerClass): Patch[] {
  const ordering = (method: 'startTransaction' | 'commitTransaction' | 'rollbackTransaction'): Patch =>
    wrap<QueryRunner, typeof method>(type, method, (runner, original) =>
      afterWrites(runner, method === 'rollbackTransaction' ? 'undo' : 'keep', original),
    );
  return [
    ordering('startTransaction'),
    ordering('commitTransaction'),
    ordering('rollbackTransaction'),
    wrap<QueryRunner, 'release'>(type, 'release', (runner, release) =>
      isShared(runner) || closing.has(dataSourceOf(runner)) ? release() : releaseAfterWrites(runner, release),
    ),
    wrap<QueryRunner, 'query'>(type, 'query', (runner, query, args) => {
      const installation = Installation.of(dataSourceOf(runner));
      const [sql, parameters] = args as [unknown, unknown[] | undefined];
      if (!installation || typeof sql !== 'string') return query();
      const send = (): ReturnType<typeof query> => query(audienceOf(runner, parameters));
      const controls = controlsIn(sql);
      if (controls) return sendControls(installation, runner, controls, send);
      const result = asStatement(runner, () => isSelect(sql), send);
      if (!parameters?.length && changesSchema(sql)) {
        result.then(
          () => installation.afterSchemaChange(runner),
          () => undefined,
        );
      }
      return result;
    }),
    wrap<QueryRunner, 'connect'>(type, 'connect', (runner, connect) => {
      const isFirst = !clientOf(runner) && Installation.of(dataSourceOf(runner))?.isPostgres;
      const connecting = connect();
      if (isFirst) connecting.then(watchStatus, () => undefined);
      return connecting;
    }),
  ];
}

const patched = new WeakSet<object>();

/** Each driver has a class of runners of its own, which TypeORM does not export. */
export function patchRunnersOf({ driver, options }: DataSource): void {
  const type = driver.createQueryRunner('master').constructor;
  if (!patched.has(type)) for (const patch of patchesFor(type)) patch.apply();
  patched.add(type);
  if (options.type !== 'postgres') return;
  for (const runner of (driver as { connectedQueryRunners?: QueryRunner[] }).connectedQueryRunners ?? []) {
    watchStatus(clientOf(runner) as StatusSource);
  }
}

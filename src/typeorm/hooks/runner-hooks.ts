import { DataSource } from 'typeorm';
import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../../database/dialect';
import { wrap } from '../internals/patch';
import type { Patch } from '../internals/patch';
import { clientOf, connectedRunnersOf, dataSourceOf, isShared } from '../internals/runner';
import { afterWrites, asStart, releaseAfterWrites } from '../session/control-order';
import { originalOf } from '../session/data-source-copy';
import { Installation } from '../session/installation';
import { asStatement } from '../session/order';
import { broadcastQuery } from '../session/own-statements';
import { parameterLimitError } from '../session/parameter-limit';
import { Turn } from '../session/turns';
import { sendControls } from '../writes/controls';

/** Reaches into a driver's query runner, so that nothing on its connection overtakes a write that validation delays. */

type RunnerClass = Parameters<typeof wrap>[0];

const closing = new WeakSet<DataSource>();

/** It closes each connection, and must not wait for a write that is blocked by a transaction which it will end. */
export const DESTROY_PATCH = wrap<DataSource, 'destroy'>(DataSource, 'destroy', (dataSource, destroy) => {
  closing.add(originalOf(dataSource));
  return destroy().finally(() => closing.delete(originalOf(dataSource)));
});

function patchesFor(type: RunnerClass): Patch[] {
  const ordering = (method: 'commitTransaction' | 'rollbackTransaction'): Patch =>
    wrap<QueryRunner, typeof method>(type, method, (runner, original) =>
      afterWrites(runner, method === 'rollbackTransaction' ? 'undo' : 'keep', original),
    );
  return [
    wrap<QueryRunner, 'startTransaction'>(type, 'startTransaction', (runner, start) => asStart(runner, start)),
    ordering('commitTransaction'),
    ordering('rollbackTransaction'),
    wrap<QueryRunner, 'release'>(type, 'release', (runner, release) =>
      isShared(runner) || closing.has(dataSourceOf(runner)) ? release() : releaseAfterWrites(runner, release),
    ),
    wrap<QueryRunner, 'query'>(type, 'query', (runner, query, args) => {
      const installation = Installation.of(dataSourceOf(runner));
      const [sql, parameters] = args as [unknown, unknown[] | undefined];
      if (!installation || typeof sql !== 'string') return query();
      const excess = parameterLimitError(installation.dialect, parameters);
      if (excess && Turn.find(runner)) return Promise.reject(excess);
      const send = (): ReturnType<typeof query> => broadcastQuery(runner, parameters, query);
      const { callerSql } = installation.dialect;
      const controls = callerSql.controlsIn(sql);
      if (controls) return sendControls(installation, runner, controls, send);
      return asStatement(runner, () => callerSql.isSelect(sql), send);
    }),
    wrap<QueryRunner, 'connect'>(type, 'connect', (runner, connect) => {
      const installation = clientOf(runner) ? undefined : Installation.of(dataSourceOf(runner));
      const connecting = connect();
      if (installation)
        connecting.then(
          (client) => installation.dialect.clients.watch(client),
          () => undefined,
        );
      return connecting;
    }),
  ];
}

const patched = new WeakSet<object>();

/** Each driver has a class of runners of its own, which TypeORM does not export. */
export function patchRunnersOf(dataSource: DataSource, { clients }: Dialect): void {
  const type = dataSource.driver.createQueryRunner('master').constructor;
  if (!patched.has(type)) for (const patch of patchesFor(type)) patch.apply();
  patched.add(type);
  for (const runner of connectedRunnersOf(dataSource)) clients.watch(clientOf(runner));
}

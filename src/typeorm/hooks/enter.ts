import type { QueryRunner } from 'typeorm';
import { ConstraintViolationError } from '../../engine/errors';
import { dataSourceOf, isShared } from '../internals/runner';
import { currentSettings } from '../session/ambient';
import { isInTransaction } from '../session/connection';
import { demandSameEntities } from '../session/data-source-copy';
import { Installation } from '../session/installation';
import { asWrite } from '../session/order';
import type { Call } from '../session/session';
import { Warnings } from '../session/warnings';

/** The way from one of TypeORM's write methods into its turn on a connection. */

/** Gives `undefined` where the write is not to be validated. */
export function installationFor(holder: object): Installation | undefined {
  const installation = Installation.of(dataSourceOf(holder));
  if (!installation || currentSettings().skip) return undefined;
  // The application may have replaced the list of subscribers.
  installation.subscribe();
  return installation;
}

/**
 * Runs a write on the caller's connection, or on one of its own.
 *
 * @param transacts TypeORM begins a transaction for it if there is none
 */
export async function enterWrite<T>(
  installation: Installation,
  holder: { readonly queryRunner?: QueryRunner },
  transacts: boolean,
  work: (call: Call) => Promise<T>,
  isValidated = true,
): Promise<T> {
  const [{ dataSource, dialect }, settings] = [installation, currentSettings()];
  if (isValidated) demandSameEntities(dataSourceOf(holder), dataSource);
  const given = holder.queryRunner;
  // A copy of the data source may prepare its connections in a way of its own.
  const runner = given ?? dataSourceOf(holder).createQueryRunner();
  const options = {
    transacts,
    ownsRunner: !given && !isShared(runner),
    inTransaction: isInTransaction(dialect, runner),
  };
  const warnings = new Warnings(installation, settings);
  try {
    return await asWrite(runner, options, () => work({ installation, runner, settings, warnings }));
  } catch (error) {
    // The caller has the error that matters, and there is no row to warn of.
    const isRefused = error instanceof ConstraintViolationError || dialect.enforcement?.isDatabaseError(error);
    if (isRefused && !installation.reportOnly) warnings.clear();
    throw error;
  } finally {
    if (!given) await runner.release();
    warnings.deliver();
  }
}

/** Keeps a write that is not validated in its place among those that are. */
export function enterUnvalidated<T>(
  holder: { readonly queryRunner?: QueryRunner },
  transacts: boolean,
  work: () => Promise<T>,
): Promise<T> {
  const installation = holder.queryRunner && Installation.of(dataSourceOf(holder));
  return installation ? enterWrite(installation, holder, transacts, () => work(), false) : work();
}

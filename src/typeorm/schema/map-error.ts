import { ConstraintViolationError } from '../../engine/errors';
import { databaseErrorOf, isInTransaction } from '../adapter/connection';
import type { Session } from '../session';
import { explainError } from './explain-error';
import { Failure } from './failure';
import type { FailedStatement } from './failure';

/** The error to throw in place of a statement's: a violation where it stands for bad data, else the same. */
export async function mapError(session: Session, thrown: unknown, statement: FailedStatement): Promise<unknown> {
  const { installation, settings, runner } = session;
  const { engine, mapErrors } = installation;
  const error = databaseErrorOf(thrown);
  const table = session.tableOf(statement.metadata);
  if (!error || !table) return thrown;
  const transactionAborted = isInTransaction(runner);
  const mapped = await explainError(new Failure(session, error, statement, table));
  const findings = mapped.filter(({ declared }) => declared || mapErrors).map(({ finding }) => finding);
  if (findings.length === 0) return thrown;
  const reported = findings.slice(0, engine.failFast ? 1 : engine.limits.violations);
  return new ConstraintViolationError(engine.toViolations(reported, settings.locale), {
    transactionAborted,
    driverError: thrown,
    truncated: !engine.failFast && findings.length > reported.length,
  });
}

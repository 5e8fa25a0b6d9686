import { ConstraintViolationError } from '../../engine/errors';
import type { Session } from '../session/session';
import { explainError } from './explain-error';
import { Failure } from './failure';
import type { FailedStatement } from './failure';
import { reword } from './reword';

/** The error to throw in place of a statement's: a violation where it stands for bad data, else the same. */
export async function mapError(session: Session, thrown: unknown, statement: FailedStatement): Promise<unknown> {
  const { installation, settings, database } = session;
  const { engine, mapErrors } = installation;
  const table = database.has(statement.metadata.tablePath) ? session.tableOf(statement.metadata) : undefined;
  const error = database.dialect.enforcement?.refusalOf(thrown, table);
  const name = database.dialect.enforcement?.constraintNamedBy(thrown);
  const wording = name === undefined ? undefined : installation.databaseErrors.get(name);
  if (!(error ?? wording) || !table || !table.isLive) return thrown;
  const transactionAborted = database.connection.inTransaction;
  const mapped = error ? await explainError(new Failure(session, error, statement, table)) : [];
  const found = mapped.filter(({ declared }) => declared || mapErrors || wording).map(({ finding }) => finding);
  // At commit the error may be another table's, unless this one has a trigger that could have raised it.
  if (statement.deferred && found.length === 0 && !table.hasDeferredTrigger) return thrown;
  const findings = wording ? reword(session, statement, found, wording) : found;
  if (findings.length === 0) return thrown;
  const reported = findings.slice(0, engine.failFast ? 1 : engine.limits.violations);
  const violations = engine.toViolations(reported, settings.locale);
  if (installation.reportOnly) {
    session.warnings.addRefused(violations);
    return thrown;
  }
  return new ConstraintViolationError(violations, {
    transactionAborted,
    driverError: thrown,
    truncated: !engine.failFast && findings.length > reported.length,
  });
}

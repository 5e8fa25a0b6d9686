import type { Logger } from 'typeorm';
import { refusalKindOf } from '../../postgres/refusal';
import type { DatabaseError } from '../../postgres/refusal';
import { databaseErrorOf } from '../adapter/connection';
import { loggedOn } from '../writes/transaction-log';

/** TypeORM logs a failed statement with its parameters and the server's error, and both hold the refused values. */

type Call = Parameters<Logger['logQueryError']>;

const wrapped = new WeakSet<Logger>();
/** A logger is given the very array that was sent, which tells a validated statement from any other. */
const validated = new WeakSet<object>();

function withoutValues({ code, schema, table, column, constraint }: DatabaseError): Error {
  const names = Object.entries({ schema, table, column, constraint }).filter(([, name]) => name !== undefined);
  const place = names.map(([key, name]) => `, ${key} "${name}"`).join('');
  const error = new Error(`refused with SQLSTATE ${code}${place} (values hidden)`);
  return Object.assign(error, { code }, Object.fromEntries(names));
}

function redacted(call: Call): Call {
  const [thrown, sql, parameters, runner] = call;
  const error = databaseErrorOf(thrown);
  const isValidated =
    sql === 'COMMIT' ? runner && loggedOn(runner).length > 0 : parameters && validated.has(parameters);
  return error && isValidated && refusalKindOf(error) ? [withoutValues(error), sql, undefined, runner] : call;
}

/** If PostgreSQL refuses the data of the statement with these parameters, the logger hears of it without values. */
export function redactRefusal(logger: Logger, parameters: readonly unknown[]): void {
  validated.add(parameters);
  if (wrapped.has(logger)) return;
  wrapped.add(logger);
  // A proxy, so that a logger which is a test's spy stays one.
  const redacting = new Proxy(Reflect.get(logger, 'logQueryError'), {
    apply: (log, self, call: Call): unknown => Reflect.apply(log, self, redacted(call)),
  });
  Reflect.set(logger, 'logQueryError', redacting);
}

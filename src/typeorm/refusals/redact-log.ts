import type { Logger } from 'typeorm';
import type { Enforcement } from '../../database/dialect';
import { newSlot } from '../../model/slot';
import type { Setup } from '../entities/setup';

/** TypeORM logs a failed statement with its parameters and the server's error, and both hold the refused values. */

type Call = Parameters<Logger['logQueryError']>;

const wrapped = new WeakSet<Logger>();
/** A logger is given the very array that was sent, or else the runner, which tells a validated statement from any other. */
const validated = newSlot<object, Enforcement | undefined>();

function redacted(call: Call): Call {
  const [thrown, text, parameters, runner] = call;
  const refusal = validated.get(parameters ?? runner ?? call)?.refusalOf(thrown);
  return refusal ? [refusal.withoutValues(), text, undefined, runner] : call;
}

/**
 * If the database refuses the data of a statement, the logger hears of it without values.
 *
 * @param mark the statement's parameters, or the runner for a statement that has none
 * @returns a function that takes the mark off
 */
export function redactRefusal({ dataSource: { logger }, dialect }: Setup, mark: object): () => void {
  if (dialect.enforcement) validated.set(mark, dialect.enforcement);
  if (!wrapped.has(logger)) {
    wrapped.add(logger);
    // It is a proxy, so that a logger which is a test's spy stays one.
    const redacting = new Proxy(Reflect.get(logger, 'logQueryError'), {
      apply: (log, self, call: Call): unknown => Reflect.apply(log, self, redacted(call)),
    });
    Reflect.set(logger, 'logQueryError', redacting);
  }
  return () => validated.set(mark, undefined);
}

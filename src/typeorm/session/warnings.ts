import type { DataSource, Logger } from 'typeorm';
import type { Violation } from '../../engine/violation';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { schemaSpec } from '../entities/schema-spec';
import { withValidation } from './ambient';
import type { Settings } from './ambient';
import type { Installation } from './installation';

const PREFIX = 'typeorm-constraints:';
const NOT_VALIDATED = 'NotValidated';

/** TypeORM's own loggers drop a warning unless the option `logging` names it, which by default it does not. */
const dropsWarnings = (logger: Logger): boolean =>
  (logger as { isLogEnabledFor?(type: string): boolean }).isLogEnabledFor?.('warn') === false;

function log({ logger }: DataSource, violations: readonly Violation[]): void {
  for (const { entity, index, path, message, code, params } of violations) {
    const row = `${entity ?? ''}${index === undefined ? '' : `[${index}]`}`;
    const reason = code === NOT_VALIDATED ? `. ${String(params.reason)}` : '';
    const line = `${PREFIX} ${[row, path].filter(Boolean).join(' ')}: ${message} (${code})${reason}`;
    logger.log('warn', line);
    if (dropsWarnings(logger)) console.warn(line);
  }
}

/** The message of an error from the user's code may hold a value, so only its name is shown. */
function describe(error: unknown): string {
  if (error instanceof ConstraintDefinitionError) return `[${error.code}] ${error.message}`;
  return `${error instanceof Object && 'name' in error ? String(error.name) : 'An error'} was thrown.`;
}

/** Gathers the violations of one call that refuse nothing, and hands them over once the call has ended. */
export class Warnings {
  private readonly installation: Installation;
  private readonly settings: Settings;
  private found: Violation[] | undefined;

  constructor(installation: Installation, settings: Settings) {
    this.installation = installation;
    this.settings = settings;
  }

  get isEmpty(): boolean {
    return !this.found?.length;
  }

  add(violations: readonly Violation[]): void {
    const found = (this.found ??= []);
    for (const violation of violations.slice(0, this.installation.engine.limits.violations - found.length)) {
      found.push(violation);
    }
  }

  /** Adds what the database has refused, unless a rule has already found something there. */
  addRefused(violations: readonly Violation[]): void {
    const known = new Set(this.found?.flatMap(({ index, path }) => [`${index} ${path}`, `undefined ${path}`]));
    this.add(violations.filter(({ index, path }) => !known.has(`${index} ${path}`)));
  }

  /** Notes that an error kept rules from running. Many rows that fail for one reason leave room for other warnings. */
  addFailure(entity: string | undefined, error: unknown): void {
    const reason = describe(error);
    const isKnown = this.found?.some(
      (other) => other.code === NOT_VALIDATED && other.entity === entity && other.params.reason === reason,
    );
    if (isKnown) return;
    const spec = schemaSpec(NOT_VALIDATED, { reason });
    const finding = { spec, path: undefined, value: error, object: undefined, origin: { root: undefined }, entity };
    this.add(this.installation.engine.toViolations([finding], this.settings.locale));
  }

  /** Takes back the warnings of the rows at these places. */
  dropRows(indexes: ReadonlySet<number | undefined>): void {
    this.found = this.found?.filter(({ index }) => !indexes.has(index));
  }

  clear(): void {
    this.found = undefined;
  }

  /** The write neither waits for the handler nor fails with it. */
  deliver(): void {
    const { found, installation, settings } = this;
    if (!found?.length) return;
    this.clear();
    const toLogger = (violations: readonly Violation[]): void => log(installation.dataSource, violations);
    const handler = settings.onWarning ?? installation.onWarning;
    if (!handler) return toLogger(found);
    // A handler that stores its warnings must not be called for that write too, and so for ever.
    const call = async (): Promise<unknown> => withValidation({ onWarning: toLogger }, () => handler(found));
    call().catch((error: unknown) => {
      process.emitWarning(`onWarning failed. ${describe(error)}`, { code: 'TYPEORM_CONSTRAINTS_ON_WARNING' });
      toLogger(found);
    });
  }
}

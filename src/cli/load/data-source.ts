import { readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { DataSource, InstanceChecker } from 'typeorm';
import type { Logger } from 'typeorm';
import type { Fields } from '../../model/context';
import { isObject } from '../../model/objects';
import { remember } from '../../model/remember';
import { Installation } from '../../typeorm/session/installation';
import { attempt, describeFailure, hidePasswordsIn } from '../failure';
import { GIVE_ENV_FILE, hasAddress, loadEnvFile, unsetVariablesOf } from './environment';
import { isModule, isTypeScript, resolveFrom } from './project';
import { enableTypeScript } from './typescript';
import { installOptions } from './validation-options';

export interface Project {
  readonly file: string;
  readonly installation: Installation;
  /** These are the patterns among the data source's `migrations`. */
  readonly migrations: readonly string[];
  /** It is set where the application may have rules that the command does not see. */
  readonly warning: string | undefined;
}

const CONNECT_TIMEOUT_MS = 10_000;

/** pg fails like this with wrong settings, and so do the usual checks of a configuration. */
const MAY_BE_SETTINGS =
  /ECONNREFUSED|ENOTFOUND|EAI_AGAIN|SASL|authentication failed|Invalid URL|(database|role) ".*" does not exist|\benv(ironment)?\b|Config(uration key| validation)/i;

const ignore = (): void => undefined;
const SILENT: Logger = {
  logQuery: ignore,
  logQueryError: ignore,
  logQuerySlow: ignore,
  logSchemaBuild: ignore,
  logMigration: ignore,
  log: ignore,
};

const HARMLESS = {
  synchronize: false,
  dropSchema: false,
  migrationsRun: false,
  installExtensions: false,
  migrations: [],
  subscribers: [],
  logging: false,
  logger: SILENT,
  cache: false,
};

const started = new WeakMap<DataSource, { ready: Promise<DataSource>; migrations: string[] }>();

class NotConfigured extends Error {
  constructor(file: string, missing: string) {
    const problem = `The data source is not configured: it has no ${missing}.`;
    super([problem, unsetVariablesOf(file), GIVE_ENV_FILE].filter(Boolean).join(' '));
  }
}

/** The patch goes on the prototype, because the file may call `initialize()` itself. */
function makeInitializeHarmless(file: string): void {
  const { initialize, destroy } = DataSource.prototype;
  DataSource.prototype.initialize = function (this: DataSource) {
    if (this.options.type === 'postgres' && !hasAddress(this.options))
      return Promise.reject(new NotConfigured(file, '"url" and no "host"'));
    return remember(started, this, () => {
      const { migrations = [], connectTimeoutMS } = this.options as { migrations?: object; connectTimeoutMS?: number };
      const timeout = { connectTimeoutMS: connectTimeoutMS ?? CONNECT_TIMEOUT_MS };
      hidePasswordsIn(this.options);
      Object.assign(this.setOptions({ ...HARMLESS, ...timeout }), { queryResultCache: undefined });
      const patterns = Object.values(migrations).filter((each) => typeof each === 'string');
      return { ready: initialize.call(this), migrations: patterns };
    }).ready;
  };
  DataSource.prototype.destroy = function (this: DataSource) {
    started.delete(this);
    return destroy.call(this);
  };
}

/** Another copy may be of another version, or load another TypeORM, whose `initialize` would not be harmless. */
function refuseOtherCopy(file: string): void {
  const theirs = resolveFrom(file, 'typeorm-constraints');
  if (theirs === undefined || dirname(theirs) === join(__dirname, '..', '..')) return;
  throw new Error(
    'it uses another copy of typeorm-constraints than this command. Run "npx typeorm-constraints" there.',
  );
}

async function findDataSource(exported: unknown): Promise<DataSource> {
  const whole = await exported;
  const members = InstanceChecker.isDataSource(whole) || !isObject(whole) ? [whole] : Object.values(whole);
  const found = [...new Set(await Promise.all(members))].filter((each) => InstanceChecker.isDataSource(each));
  if (found.length === 1) return found[0];
  throw new Error(
    found.length === 0
      ? 'it exports no DataSource. Export one, or a promise of one: export default new DataSource({ … })'
      : `it exports ${found.length} data sources. Name a file that exports one.`,
  );
}

async function importDataSource(file: string): Promise<[DataSource, warning: string | undefined]> {
  hidePasswordsIn(readFileSync(file, 'utf8'));
  if (isTypeScript(file)) await enableTypeScript(file);
  refuseOtherCopy(file);
  makeInitializeHarmless(file);
  const exported: unknown = await (isModule(file) ? import(pathToFileURL(file).href) : createRequire(file)(file));
  const dataSource = await findDataSource(exported);
  return [dataSource, installOptions(file, dataSource, await (exported as Fields).validationOptions)];
}

function locate(path: string): string {
  const isFile = (candidate: string): boolean => statSync(candidate, { throwIfNoEntry: false })?.isFile() === true;
  const file = ['', '.ts', '.js'].map((extension) => path + extension).find(isFile);
  if (file === undefined) throw new Error('there is no such file.');
  return realpathSync(file);
}

/** As `attempt`, but it points to the environment where that may be the cause. */
async function configure<T>(what: string, file: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof NotConfigured) throw error;
    const problem = describeFailure(error);
    if (/^Wrong driver: "(undefined)?" given/.test(problem)) throw new NotConfigured(file, '"type"');
    const hint = MAY_BE_SETTINGS.test(problem) && [unsetVariablesOf(file), GIVE_ENV_FILE].filter(Boolean).join(' ');
    throw new Error(`${what}: ${problem}${hint ? ` (${hint})` : ''}`, { cause: error });
  }
}

/** Loads and connects the data source, with the validation options that its file installs or exports. */
export async function openProject(path: string, envFiles: readonly string[]): Promise<Project> {
  const inherited = new Set(Object.keys(process.env));
  for (const envFile of envFiles) await attempt(`Cannot read ${envFile}`, () => loadEnvFile(envFile, inherited));
  hidePasswordsIn({ password: process.env.PGPASSWORD });
  const file = await attempt(`Cannot load ${path}`, () => locate(path));
  const [dataSource, warning] = await configure(`Cannot load ${path}`, file, () => importDataSource(file));
  await configure('Cannot open the data source', file, () => dataSource.initialize());
  const installation = Installation.of(dataSource) as Installation;
  return { file, installation, migrations: started.get(dataSource)?.migrations ?? [], warning };
}

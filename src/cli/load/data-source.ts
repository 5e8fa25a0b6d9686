import { readFileSync, realpathSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { DataSource, InstanceChecker } from 'typeorm';
import type { Logger } from 'typeorm';
import { isObject } from '../../model/objects';
import { remember } from '../../model/remember';
import { Installation } from '../../typeorm/session/installation';
import { installValidation } from '../../typeorm/validation';
import { attempt, hidePasswordsIn } from '../failure';
import { isModule, isTypeScript, resolveFrom } from './project';
import { enableTypeScript } from './typescript';

export interface Project {
  readonly file: string;
  readonly installation: Installation;
  /** These are the patterns among the data source's `migrations`. */
  readonly migrations: readonly string[];
}

const CONNECT_TIMEOUT_MS = 10_000;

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

/** The patch goes on the prototype, because the file may call `initialize()` itself. */
function makeInitializeHarmless(): void {
  const { initialize, destroy } = DataSource.prototype;
  DataSource.prototype.initialize = function (this: DataSource) {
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

async function importDataSource(file: string): Promise<DataSource> {
  hidePasswordsIn(readFileSync(file, 'utf8'));
  if (isTypeScript(file)) await enableTypeScript(file);
  refuseOtherCopy(file);
  makeInitializeHarmless();
  return findDataSource(isModule(file) ? import(pathToFileURL(file).href) : createRequire(file)(file));
}

function locate(path: string): string {
  const isFile = (candidate: string): boolean => statSync(candidate, { throwIfNoEntry: false })?.isFile() === true;
  const file = ['', '.ts', '.js'].map((extension) => path + extension).find(isFile);
  if (file === undefined) throw new Error('there is no such file.');
  return realpathSync(file);
}

/** Loads and connects the data source, with the file's own validation options if it installs any. */
export async function openProject(path: string): Promise<Project> {
  const file = await attempt(`Cannot load ${path}`, () => locate(path));
  const dataSource = await attempt(`Cannot load ${path}`, () => importDataSource(file));
  if (!Installation.of(dataSource)) installValidation(dataSource);
  await attempt('Cannot open the data source', () => dataSource.initialize());
  const installation = Installation.of(dataSource) as Installation;
  return { file, installation, migrations: started.get(dataSource)?.migrations ?? [] };
}

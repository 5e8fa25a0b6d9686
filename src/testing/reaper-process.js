// This is the program behind Reaper. It is JavaScript so that a bare `node` runs it from the sources as well as from
// the build.
const { existsSync, rmSync } = require('node:fs');
const { join } = require('node:path');
const { text } = require('node:stream/consumers');
const { setTimeout } = require('node:timers/promises');

const PATIENCE_MS = 10_000;

async function main() {
  const lastLine = (await text(process.stdin)).trim().split('\n').at(-1);
  /** @type {import('./reaper').Leftovers} */
  const { pid, folder, container, database } = JSON.parse(lastLine || '{}');
  if (pid && folder) await stopServer(pid, folder);
  if (folder) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  if (container) await removeContainer(container);
  if (database) await dropDatabases(database.url, database.name);
}

/**
 * @param {number} pid
 * @param {string} folder
 */
async function stopServer(pid, folder) {
  const group = process.platform === 'win32' ? pid : -pid;
  // An immediate shutdown still frees shared memory, which SIGKILL alone would leak.
  signal(group, 'SIGQUIT');
  // The lock file tells when it is over: a process that its parent has not waited for still takes signals.
  await waitWhile(() => signal(pid, 0) && existsSync(join(folder, 'data', 'postmaster.pid')));
  signal(group, 'SIGKILL');
}

/** @param {string} name */
async function removeContainer(name) {
  const client = await require('testcontainers').getContainerRuntimeClient();
  try {
    await client.container.getById(name).remove({ force: true, v: true });
  } catch (error) {
    // It was never made, or Testcontainers is removing it already.
    if (![404, 409].includes(Object(error).statusCode)) throw error;
  }
}

/**
 * Drops the database and those named after it, such as one for each test file. The name is random.
 *
 * @param {string} url
 * @param {string} name
 */
async function dropDatabases(url, name) {
  const { Client } = require('pg');
  const client = new Client({ connectionString: url, connectionTimeoutMillis: PATIENCE_MS });
  await client.connect();

  // A CREATE DATABASE outlives the process that sent it.
  const creating = `SELECT FROM pg_stat_activity WHERE state = 'active' AND starts_with(query, $1)`;
  await waitWhile(async () => (await client.query(creating, [`CREATE DATABASE ${name}`])).rowCount !== 0);

  const { rows } = await client.query('SELECT datname FROM pg_database WHERE starts_with(datname, $1)', [name]);
  for (const { datname } of rows) {
    await client.query(`DROP DATABASE IF EXISTS ${client.escapeIdentifier(datname)} WITH (FORCE)`);
  }
  await client.end();
}

/**
 * @param {number} pid
 * @param {NodeJS.Signals | 0} name
 */
function signal(pid, name) {
  try {
    return process.kill(pid, name);
  } catch {
    return false;
  }
}

/** @param {() => boolean | Promise<boolean>} condition */
async function waitWhile(condition) {
  const deadline = Date.now() + PATIENCE_MS;
  while ((await condition()) && Date.now() < deadline) await setTimeout(5);
}

// A signal to a whole process tree must not stop the one process that tidies up after it.
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => undefined);

main().then(
  () => process.exit(0),
  (error) => process.stdout.write(String(error.message || error.code), () => process.exit(1)),
);

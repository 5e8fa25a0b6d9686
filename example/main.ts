import { DataSource } from 'typeorm';
import { installValidation } from 'typeorm-constraints';
import { trackerOptions } from './data-source-options';
import { GroupTrace } from './group-trace';
import { Narrator } from './narrator';
import { providePostgres } from './postgres';
import { print } from './print';
import { tour } from './tour';

async function run(url: string): Promise<void> {
  const dataSource = new DataSource(trackerOptions(url));
  const trace = new GroupTrace();
  installValidation(dataSource, { applyToSchema: true, sources: trace.sources });
  await dataSource.initialize();
  try {
    const migrations = await dataSource.runMigrations();
    print(migrations.map(({ name }) => name).join(', ') || 'none to run', 'Migrations: ');
    await tour(dataSource.manager, new Narrator(dataSource, trace));
    console.log('\nEvery accepted write was stored, and no refused write changed a table.');
  } finally {
    await dataSource.destroy();
  }
}

async function main(): Promise<void> {
  const postgres = await providePostgres();
  try {
    console.log(`PostgreSQL: ${postgres.description}`);
    await run(postgres.url);
  } finally {
    await postgres.stop();
  }
}

main().catch((error: NodeJS.ErrnoException) => {
  // A connection that every address of a host refuses has a code, but no message.
  console.error(`The example failed: ${error.message || error.code}`);
  process.exitCode = 1;
});

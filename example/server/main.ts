import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { providePostgres } from '../postgres';
import { showSwagger } from './swagger';
import { TrackerModule } from './tracker.module';

async function serve(url: string, port: number, stopped: Promise<void>): Promise<void> {
  // Left to load the adapter itself, Nest gets a second copy of its own classes under tsx, and turns a 400 into a 500.
  const app = await NestFactory.create(TrackerModule.on(url), new ExpressAdapter(), {
    logger: ['error', 'warn'],
    abortOnError: false,
  });
  try {
    showSwagger(app);
    await app.listen(port, '127.0.0.1');
    console.log(`Listening on ${await app.getUrl()}`);
    await stopped;
  } finally {
    await app.close();
  }
}

async function main(): Promise<void> {
  const port = process.env.PORT || '3000';
  if (!/^\d+$/.test(port) || Number(port) > 65535) throw new Error('PORT must be a number from 0 to 65535.');
  // Not `once`: npm and tsx pass on the Ctrl-C that this process has already got, which must not cut the cleanup short.
  const stopped = new Promise<void>((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve));

  const postgres = await providePostgres();
  try {
    console.log(`PostgreSQL: ${postgres.description}`);
    await serve(postgres.url, Number(port), stopped);
  } finally {
    await postgres.stop();
  }
}

main().catch((error: NodeJS.ErrnoException) => {
  console.error(`The server failed: ${error.message || error.code}`);
  process.exitCode = 1;
});

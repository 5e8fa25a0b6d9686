export default async function globalTeardown(): Promise<void> {
  await globalThis.suitePostgres?.stop();
}

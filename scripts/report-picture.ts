import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { DataSource } from 'typeorm';
import { startPostgres } from 'typeorm-constraints/testing';
import { trackerOptions } from '../example/data-source-options';
import { chromiumPath, launchChromium } from '../test/support/chromium';

/** Draws docs/images/report.png from the example. It needs the build, and `chromium` and `pngquant` on the PATH. */

const PICTURE = 'docs/images/report.png';

/** They are written with raw SQL, and some break rules that only the application holds. */
const ROWS = `
  INSERT INTO tracker_companies (name) VALUES ('Acme'), ('Globex');
  INSERT INTO tracker_users (company_id, email, name, password_hash)
    SELECT 1 + n % 2, 'user' || n || CASE WHEN n % 9 = 0 THEN '' ELSE '@example.com' END, 'User ' || n, ''
    FROM generate_series(1, 120) n;
  INSERT INTO tracker_projects (company_id, owner_id, name) VALUES (1, 2, 'Website');
  INSERT INTO tracker_tickets (company_id, project_id, assignee_id, title)
    SELECT 1, 1, CASE WHEN n % 30 = 0 THEN 1 ELSE 2 END, 'Ticket ' || n FROM generate_series(1, 1000) n;
  INSERT INTO tracker_gateways (company_id, address)
    SELECT 1, '10.0.0.' || n * 10 FROM generate_series(1, 29) n`;

async function writeReport(url: string, file: string): Promise<void> {
  const dataSource = await new DataSource(trackerOptions(url)).initialize();
  try {
    await dataSource.runMigrations();
    await dataSource.query(ROWS);
  } finally {
    await dataSource.destroy();
  }
  const command = ['dist/cli/main.js', 'report', '-d', 'ormconfig.ts', '--audit', '--out', file];
  execFileSync(process.execPath, command, { env: { ...process.env, DATABASE_URL: url }, stdio: 'inherit' });
}

async function photograph(file: string): Promise<Buffer> {
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: { width: 1280, height: 2000 }, deviceScaleFactor: 1.5 });
    await page.goto(pathToFileURL(file).href);
    // The database's name is a random one.
    await page.locator('main > header code').evaluate((name) => (name.textContent = 'tracker'));
    // The picture has room for two entities: one with a sequence, and one with rules across rows.
    const others = page.locator('.entity:not(#entity-Gateway, #entity-Shift)');
    await others.evaluateAll((sections) => sections.forEach((section) => section.remove()));
    const last = await page.locator('#entity-Shift').boundingBox();
    if (!last) throw new Error('The example has no entity Shift.');
    await page.setViewportSize({ width: 1280, height: Math.ceil(last.y + last.height) + 24 });
    return await page.screenshot();
  } finally {
    await browser.close();
  }
}

async function main(): Promise<void> {
  if (!chromiumPath) throw new Error('chromium is not on the PATH.');
  const postgres = await startPostgres();
  const folder = mkdtempSync(join(tmpdir(), 'report-'));
  try {
    const file = join(folder, 'rules.html');
    await writeReport(postgres.url, file);
    execFileSync('pngquant', ['--nofs', '--force', '--output', PICTURE, '128', '-'], { input: await photograph(file) });
  } finally {
    rmSync(folder, { recursive: true });
    await postgres.stop();
  }
}

main().catch((error: Error) => {
  console.error(`No picture was drawn: ${error.message}`);
  process.exitCode = 1;
});

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Browser, Page } from 'playwright-core';
import { chromiumPath, launchChromium } from '../support/chromium';
import { TAG_TABLE, tagSource, useCommandLine } from './support';

const { project, sql, database } = useCommandLine();

const MARKUP = `</script><img src=x onerror="document.title='ran'"><!-- & '`;

const SHOP = `
  const { Column, DataSource, Entity, PrimaryColumn } = require('typeorm');
  const c = require('typeorm-constraints');
  const [First, Last] = [c.defineGroup('First'), c.defineGroup('Last')];
  const on = (type, name, ...decorators) => decorators.forEach((each) => each(type.prototype, name));
  const Quoting = c.defineConstraint({
    code: 'Quoting',
    validate: (notes, ctx) => Object.keys(notes).forEach((key) => ctx.report({ path: key, code: key, message: notes[key] })),
  });
  class Customer {}
  on(Customer, 'id', PrimaryColumn('int'));
  on(Customer, 'email', Column('text'), c.IsUnique({ groups: [Last] }), c.Email(), c.NotBlank({ groups: [First] }));
  on(Customer, 'nick', Column('text', { nullable: true }), c.IsUnique(), c.NoneOf([${JSON.stringify(MARKUP)}]));
  on(Customer, 'notes', Column('jsonb', { nullable: true }), Quoting());
  c.DefaultSequence([First, c.Default, Last])(Customer);
  Entity('customer')(Customer);
  class Order {}
  on(Order, 'code', PrimaryColumn('text'));
  on(Order, 'total', Column('int'), c.Min(0), c.Max(0, { groups: [c.Remove] }), c.Max(99, { groups: [c.Commit] }));
  Entity('purchase')(Order);
  module.exports = new DataSource({ type: 'postgres', url: process.env.DATABASE_URL, entities: [Order, Customer] });`;

const SHOP_TABLES = `
  CREATE TABLE customer (id int PRIMARY KEY, email text NOT NULL UNIQUE, nick text, notes jsonb);
  CREATE TABLE purchase (code text PRIMARY KEY, total int NOT NULL);
  INSERT INTO customer SELECT n, 'secret ' || n FROM generate_series(1, 120) n;
  INSERT INTO customer VALUES (500, 'a@example.com', NULL, '{"secret key": "secret note"}');
  INSERT INTO purchase SELECT 'n' || n, -1 FROM generate_series(1, 29) n;
  INSERT INTO purchase VALUES ('${MARKUP.replaceAll("'", "''")}', -1)`;

async function report(source: string, options = '') {
  const { run, folder } = project({ 'db.js': source });
  const result = await run(`report -d db.js ${options}`);
  expect(result).toMatchObject({ status: 0, stderr: '' });
  return { ...result, file: join(folder, 'rules.html') };
}

describe('the command', () => {
  it('writes no stored value and no password, and says what it wrote', async () => {
    await sql(SHOP_TABLES);
    const { file, stdout } = await report(SHOP, '--audit');
    expect(stdout).toBe('Wrote rules.html\n2 entities, 9 rules, 1 finding, 151 rows with violations.\n');
    const page = readFileSync(file, 'utf8');
    expect(page).toContain('Quoting');
    expect(page).not.toContain('secret');
    expect(page).not.toContain(new URL(database.url).host);
  });

  it('gives the same page for the same rules, in a folder that it makes', async () => {
    await sql(TAG_TABLE);
    const { run, folder } = project({ 'db.js': tagSource() });
    const file = join(folder, 'out/docs/rules');
    const write = async () => [
      (await run('report -d db.js -o out/docs/rules --json')).stdout,
      readFileSync(file, 'utf8'),
    ];
    const first = await write();
    expect(JSON.parse(first[0])).toEqual({ file, entities: 1, rules: 2, findings: 1 });
    expect(await write()).toEqual(first);
  });

  it.each([
    ['--out db.js', /Cannot write db\.js: it exists, and is no report/],
    ['--out .', /it is a folder/],
    ['--out db.js/rules.html', /Cannot write db\.js.rules\.html/],
    ['--out=', /--out must name a file/],
    ['--context {}', /Add --audit/],
  ])('refuses %s, and loses nothing', async (options, problem) => {
    const { run, folder } = project({ 'db.js': tagSource() });
    expect(await run(`report -d db.js ${options}`)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(problem),
    });
    expect(readFileSync(join(folder, 'db.js'), 'utf8')).toBe(tagSource());
    expect(existsSync(join(folder, 'rules.html'))).toBe(false);
  });

  it('keeps the last report if a rule throws during the audit', async () => {
    await sql(`${TAG_TABLE}; INSERT INTO tag VALUES (1, 'a')`);
    const rules = `NotBlank({ when: () => { throw new Error('broken'); } })`;
    const { run, folder } = project({ 'db.js': tagSource({ rules }), 'rules.html': 'last' });
    expect(await run('report -d db.js --audit')).toMatchObject({ status: 2, stderr: expect.stringMatching(/broken/) });
    expect(readFileSync(join(folder, 'rules.html'), 'utf8')).toBe('last');
  });

  it('names the tables and the rules that it could not audit', async () => {
    const source = tagSource({ rules: 'NotBlank({ when: (_, ctx) => ctx.context.strict })' });
    const page = async (options: string) => readFileSync((await report(source, options)).file, 'utf8');
    expect(await page('--audit')).toMatch(/MISSING_TABLE.*Tag is not audited/);
    await sql(`${TAG_TABLE}; INSERT INTO tag VALUES (1, '')`);
    expect(await page('--audit')).toContain('@NotBlank is not audited');
    expect(await page('--audit --context {"strict":true}')).toContain('1 of 1 audited row');
  });
});

if (!chromiumPath) console.warn('Skipping the tests of the report in a browser: chromium is not installed.');

(chromiumPath ? describe : describe.skip)('in a browser', () => {
  let browser: Browser;
  let page: Page;
  let shop: string | undefined;
  /** These are its errors, and its requests for anything but itself. */
  let problems: string[];

  beforeAll(async () => void (browser = await launchChromium()));
  afterAll(() => browser?.close());
  afterEach(async () => {
    await page.close();
    expect(problems).toEqual([]);
  });

  async function open(file?: string, options = {}) {
    shop ??= await sql(SHOP_TABLES).then(async () => (await report(SHOP, '--audit')).file);
    const url = pathToFileURL(file ?? shop).href;
    problems = [];
    page = await browser.newPage({ offline: true, ...options });
    page.on('request', (request) => request.url().startsWith(url) || problems.push(request.url()));
    page.on('console', (message) => problems.push(message.text()));
    page.on('pageerror', (error) => problems.push(error.message));
    await page.goto(url);
  }

  const tidy = (text: string) => text.replace(/\s+/g, ' ').trim();
  const texts = async (selector: string) =>
    (await page.locator(`${selector} >> visible=true`).allTextContents()).map(tidy);
  const focused = () => page.evaluate('document.activeElement.id || document.activeElement.textContent');

  /** Gives each rule of a row's four cells as its holder, its step and its name. */
  const cellsOf = (property: string) =>
    page
      .locator(`tr:has(th code:text-is("${property}")) td`)
      .evaluateAll((cells) =>
        cells.map((cell) =>
          [...cell.querySelectorAll('summary')].map((rule) =>
            [...rule.querySelectorAll('.mark, .order, b')].map((part) => part.ariaLabel ?? part.textContent).join(' '),
          ),
        ),
      );

  it('shows each rule under its kind of write, in the order of its sequence, with what holds it', async () => {
    await open();
    const email = ['Application 1 NotBlank', 'Application 2 Email', 'Database 3 IsUnique'];
    expect(await cellsOf('email')).toEqual([email, email, [], []]);
    expect((await cellsOf('nick'))[0]).toEqual(['Application 2 NoneOf', 'Lock 2 IsUnique']);
    expect(await cellsOf('total')).toEqual([['Application Min'], ['Application Min'], ['Lock Max'], ['Lock Max']]);
    expect(await texts('#entity-Customer th:nth-child(2) li')).toEqual(['1First', '2Default', '3Last']);
    expect(await texts('.choices .name')).toEqual(['Database 1', 'Lock 4', 'Application 4']);
    expect(await texts('.finding')).toEqual([
      expect.stringMatching(/^Customer.nick MISSING_INDEX .* Fix CREATE UNIQUE/),
    ]);
  });

  it('marks cleaners and warnings, and keeps a rule that no write runs out of the columns', async () => {
    await sql(TAG_TABLE);
    const rules = `c.Trim(), Size({ min: 3, groups: [c.Warning] }), NotBlank({ groups: [c.defineGroup('Import')] })`;
    await open((await report(`const c = require('typeorm-constraints'); ${tagSource({ rules })}`)).file);
    expect(await texts('td:nth-of-type(2) summary')).toEqual(['Trim cleans', 'Size warns min: 3']);
    expect(await texts('td[colspan="4"]')).toEqual([expect.stringMatching(/^No write .* Import\.NotBlank/)]);
  });

  it('gives the statements of each write', async () => {
    await open();
    await page.click('#entity-Order .statements summary');
    const [writes, statements] = [await texts('.statements dt'), await texts('.statements dd')];
    expect(statements[writes.indexOf('delete')]).toBe('BEGIN read DELETE COMMIT');
  });

  it('draws a bar for each broken rule, which opens to the first keys', async () => {
    await open();
    expect(await texts('.total summary')).toEqual([
      'Customer.email Email 120 rows',
      expect.stringMatching(/^Order.total Min .* 30 rows$/),
      'Customer.notes Quoting 1 row',
    ]);
    const [first, second] = await Promise.all([0, 1].map((at) => page.locator('.bar rect').nth(at).boundingBox()));
    expect(first.width / second.width).toBeCloseTo(4, 1);
    expect(await texts('.keys')).toEqual([]);
    await page.locator('.total summary').first().click();
    expect(await texts('.keys')).toEqual([expect.stringMatching(/^Keys 1 2 3 .* 99 100 and 20 more/)]);
  });

  it("keeps a rule's text and a row's key as text", async () => {
    await open();
    expect(await page.locator('img').count()).toBe(0);
    for (const selector of ['dd code', '.keys code'])
      expect(await page.locator(selector).allTextContents()).toContainEqual(
        expect.stringContaining(JSON.stringify(MARKUP)),
      );
  });

  it('is searched by entity, table, property and rule, and filtered by holder', async () => {
    await open();
    const found = async (words: string) => (await page.fill('#search', words), texts('tbody th code'));
    expect(await found('PURCHASE')).toEqual(['code', 'total']);
    expect(await texts('nav.entities span:first-child')).toEqual(['Order']);
    expect(await found('customer.nick')).toEqual(['nick']);
    expect(await texts('.item code:first-child')).toEqual(['Customer.nick']);
    expect(await found('isunique customer')).toEqual(['email', 'nick']);
    await page.click('button[data-holder=database]');
    expect(await texts('.rule summary b')).toEqual(['IsUnique', 'IsUnique']);
    expect(await found('(nothing')).toEqual([]);
    expect(await texts('#status')).toEqual([expect.stringContaining('No entity matches')]);
    await page.keyboard.press('Escape');
    expect(await texts('tbody th code')).toHaveLength(6);
  });

  it('is used by keyboard alone', async () => {
    await open();
    const press = async (...keys: string[]) => {
      for (const key of keys) await page.keyboard.press(key);
      return focused();
    };
    expect(await press('j', 'j')).toBe('entity-Order');
    expect(await press('k')).toBe('entity-Customer');
    expect(await press('/', 'n', 'i', 'c', 'k')).toBe('search');
    expect(await press('Enter', 'Tab', 'Tab', 'Enter')).toMatch(/IsUnique/);
    expect((await texts('.rule dd'))[0]).toBe('advisory lock');
  });

  it.each(['light', 'dark'])('follows the %s theme, with text that can be read, and switches', async (colorScheme) => {
    await open(undefined, { colorScheme });
    const lightness = async (selector: string, property: string) => {
      const colour = await page.evaluate<string>(`getComputedStyle(document.querySelector('${selector}')).${property}`);
      const [red, green, blue] = colour.match(/\d+/g).map((part) => ((Number(part) / 255 + 0.055) / 1.055) ** 2.4);
      return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
    };
    const background = await lightness('body', 'backgroundColor');
    expect(background > 0.5).toBe(colorScheme === 'light');
    for (const selector of ['h1', '.quiet', '.problem', '.fix b']) {
      const text = await lightness(selector, 'color');
      expect(Math.max(text / background, background / text)).toBeGreaterThan(4.5);
    }
    await page.click('#theme');
    expect((await lightness('body', 'backgroundColor')) > 0.5).toBe(colorScheme === 'dark');
  });

  it('fits a phone, and can be read without its script', async () => {
    await open(undefined, { viewport: { width: 380, height: 700 }, javaScriptEnabled: false });
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(380);
    expect(await texts('.entity h3')).toEqual(['Customer', 'Order']);
  });

  it('lays out only what is in sight of 300 entities, and finds the last', async () => {
    const { file } = await report(`
      const { Column, DataSource, Entity, PrimaryColumn } = require('typeorm');
      const { NotBlank, Size } = require('typeorm-constraints');
      const entities = Array.from({ length: 300 }, (_, n) => {
        const name = 'Thing' + (1000 + n);
        const type = { [name]: class {} }[name];
        PrimaryColumn('int')(type.prototype, 'id');
        for (const key of 'abcdef') for (const each of [Column('text'), NotBlank(), Size({ max: 9 })]) each(type.prototype, key);
        Entity()(type);
        return type;
      });
      module.exports = new DataSource({ type: 'postgres', url: process.env.DATABASE_URL, entities });`);
    await open(file);
    const laidOut = `[...document.querySelectorAll('.grid')].filter((grid) => grid.checkVisibility({ contentVisibilityAuto: true }))`;
    await page.click('nav a[href="#entity-Thing1299"]');
    await page.waitForFunction(`${laidOut}.some((grid) => grid.closest('#entity-Thing1299'))`);
    expect(await page.evaluate(`${laidOut}.length`)).toBeLessThan(20);
    await page.fill('#search', 'thing1299');
    expect(await texts('.entity h3')).toEqual(['Thing1299']);
  });
});

import fc from 'fast-check';
import type { Row, Table, Tables } from './model-reference';

export const MISSING_ID = 1_000_000;

/** The good values of a property, and the ones that are likely to break a rule. */
type Choices = Record<string, [good: unknown[], risky: unknown[]]>;

const text = (max: number): Choices[string] => [
  ['a', 'b', 'A', `%'_`, '😀'.repeat(max)],
  ['', ' ', 'x'.repeat(max + 1), 'a\0', null],
];
const OPTIONAL = ['archived', 'assigneeId', 'status', 'remainingHours'];

/** Draws rows and patches that fit what is stored: mostly good, and from so few values that they collide. */
export class Values {
  constructor(
    private readonly gen: fc.GeneratorValue,
    readonly tables: Tables,
  ) {}

  oneOf<T>(...options: T[]): T {
    return options[this.gen(fc.nat, options.length - 1)];
  }

  oneIn(times: number): boolean {
    return this.gen(fc.nat, times - 1) === times - 1;
  }

  /** One to three different items, or none if there are none. */
  some<T>(items: T[]): T[] {
    const left = [...items];
    return this.several(() => left.splice(left.indexOf(this.oneOf(...left, left[0])), 1)).flat();
  }

  several<T>(make: () => T): T[] {
    return Array.from({ length: this.oneOf(1, 1, 2, 3) }, make);
  }

  ids(table: Table): number[] {
    return this.some(this.tables[table]).map(({ id }) => id);
  }

  /** With `complete`, it leaves out no column that has a default. */
  row(table: Table, { complete = false, like = {} as Row } = {}): Row {
    const choices = this.choices(table, { companyId: this.oneOf(...this.tables.users, {}).companyId ?? 1, ...like });
    const names = Object.keys(choices).filter((name) => complete || !OPTIONAL.includes(name) || !this.oneIn(3));
    const row = this.draw(choices, names);
    if (table !== 'users') return row;
    const password = this.oneIn(10) ? this.oneOf('short', undefined) : 'long enough';
    return { ...row, password, passwordConfirmation: this.oneIn(10) ? 'another' : password };
  }

  patch(table: Table, id: number): Row {
    const choices = this.choices(
      table,
      this.tables[table].find((row) => row.id === id),
    );
    if (table === 'projects') choices.deletedAt = [[null, new Date(0)], [null]];
    return this.draw(choices, this.some(Object.keys(choices)), 4);
  }

  private draw(choices: Choices, names: string[], odds = 16): Row {
    return Object.fromEntries(
      names.map((name) => {
        const [good, risky] = choices[name];
        return [name, this.oneOf(...(good.length === 0 || this.oneIn(odds) ? risky : good))];
      }),
    );
  }

  private choices(table: Table, like: Row): Choices {
    const all = (other: Table) => [...this.tables[other].map(({ id }) => id), MISSING_ID, null];
    const own = (other: Table) =>
      this.tables[other].filter((row) => row.companyId === like.companyId).map(({ id }) => id);
    const companyId: Choices[string] = [[like.companyId], all('companies')];
    const tables: Record<Table, Choices> = {
      companies: { name: text(100) },
      users: {
        companyId,
        name: text(100),
        email: [[...'aBdDefgh'].map((name) => `${name}@x.test`), ['nobody', '', null]],
      },
      projects: {
        companyId,
        ownerId: [own('users'), all('users')],
        name: text(100),
        archived: [[true, true, false], [null]],
      },
      tickets: {
        companyId,
        projectId: [like.projectId ? [like.projectId] : own('projects'), all('projects')],
        assigneeId: [[...own('users'), null], all('users')],
        title: text(200),
        status: [
          ['open', 'closed'],
          ['lost', null],
        ],
        estimatedHours: [
          [2, 3, 5],
          [-1, 0, 2 ** 31, null],
        ],
        remainingHours: [
          [0, 1, 2],
          [-1, 4, 6, 0.5, null],
        ],
      },
      gateways: {
        companyId,
        address: [[1, 2, 3, 4, 5, 6].map((host) => `10.0.0.${host}`), ['', '10.0.0.256', '::1', '1'.repeat(16), null]],
      },
    };
    return tables[table];
  }
}

import { isDeepStrictEqual } from 'node:util';
import { QueryFailedError } from 'typeorm';
import type { DataSource } from 'typeorm';
import { ConstraintViolationError } from 'typeorm-constraints';
import type { Violation } from 'typeorm-constraints';
import type { GroupTrace } from './group-trace';
import { print } from './print';

const [ACCEPTED, REFUSED, DETAIL] = ['  accepted  ', '  refused   ', ' '.repeat(14)];

const placeOf = ({ index, path }: Violation): string => (index === undefined ? path : `[${index}].${path}`);

/** Performs writes and prints what became of them. Throws if that is not what the tour says. */
export class Narrator {
  constructor(
    private readonly dataSource: DataSource,
    private readonly trace: GroupTrace,
  ) {}

  section(title: string): void {
    console.log();
    print(title);
  }

  async accepts(title: string, write: () => Promise<unknown>): Promise<void> {
    await this.show(title, write, []);
  }

  /** @param expected each violation as `'path code'` */
  async refuses(title: string, write: () => Promise<unknown>, ...expected: [string, ...string[]]): Promise<void> {
    await this.show(title, write, expected);
  }

  /** @param rule a part of the name of the constraint that must refuse the statement */
  async refusesSql(sql: string, parameters: unknown[], rule: string): Promise<void> {
    const error: unknown = await this.dataSource.query(sql, parameters).catch((thrown: unknown) => thrown);
    if (!(error instanceof QueryFailedError) || !error.message.includes(rule)) {
      throw new Error(`"${sql}" should have been refused for ${rule}.`);
    }
    print(sql, REFUSED);
    print(error.message, DETAIL);
  }

  private async show(title: string, write: () => Promise<unknown>, expected: string[]): Promise<void> {
    const before = await this.checksums();
    this.trace.take();
    let violations: Violation[] = [];
    try {
      await write();
    } catch (error) {
      if (!(error instanceof ConstraintViolationError)) throw error;
      violations = error.violations;
    }

    const accepted = violations.length === 0;
    print(title, accepted ? ACCEPTED : REFUSED, `(groups: ${this.trace.take().join(', ') || 'none'})`);
    for (const violation of violations) {
      print(violation.message, `${DETAIL}${placeOf(violation)}  ${violation.code}  `);
    }

    const found = violations.map((violation) => `${placeOf(violation)} ${violation.code}`);
    if (!isDeepStrictEqual(found.toSorted(), expected.toSorted())) {
      throw new Error(
        `"${title}" should have been ${expected.length ? `refused for ${expected.join(', ')}` : 'accepted'}.`,
      );
    }
    if (accepted === isDeepStrictEqual(before, await this.checksums())) {
      throw new Error(`"${title}" was ${accepted ? 'accepted, but no table' : 'refused, but a table'} has changed.`);
    }
  }

  private checksums(): Promise<unknown> {
    const sums = this.dataSource.entityMetadatas.map(
      ({ tableName }) => `(SELECT md5(string_agg(t::text, '' ORDER BY id)) FROM "${tableName}" t) AS "${tableName}"`,
    );
    return this.dataSource.query(`SELECT ${sums.join(', ')}`);
  }
}

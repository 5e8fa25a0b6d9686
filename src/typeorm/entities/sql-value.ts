/** A value that is given as SQL, so only the database will know it. */
export class SqlValue {
  private readonly findIncrement: (() => string | undefined) | undefined;

  /** @param findIncrement runs the caller's function, which must not happen before TypeORM would run it */
  constructor(findIncrement?: () => string | undefined) {
    this.findIncrement = findIncrement;
  }

  /** The signed number that it adds to the stored value, where it is no more than that: `+ 5`. */
  get increment(): string | undefined {
    return this.findIncrement?.();
  }
}

export const UNKNOWN = new SqlValue();

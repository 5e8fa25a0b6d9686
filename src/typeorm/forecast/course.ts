/** TypeORM's own statements and those of a transaction are in capitals. The others are added by validation. */
export type Sent =
  | 'BEGIN'
  | 'COMMIT'
  | 'SAVEPOINT'
  | 'RELEASE'
  | 'SELECT'
  | 'INSERT'
  | 'UPDATE'
  | 'DELETE'
  | 'read'
  | 'lock'
  | 'lookup'
  | 'custom';

/** The statements of one write, in their order. */
export class Course {
  private readonly statements: Sent[] = [];
  inTransaction = false;

  add(...statements: Sent[]): void {
    this.statements.push(...statements);
  }

  beginIf(isNeeded: boolean): void {
    if (!isNeeded || this.inTransaction) return;
    this.inTransaction = true;
    this.add('BEGIN');
  }

  end(): Sent[] {
    return this.inTransaction ? [...this.statements, 'COMMIT'] : this.statements;
  }
}

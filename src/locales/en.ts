export const en = {
  NotNull: 'must not be null',
  Valid: 'must have the expected shape',
  Each: 'must be a collection',
  Immutable: 'must not be changed',
  IsUnique: 'is already taken',
  Exists: 'must refer to an existing record',
  Referenced: 'is still referred to by another record',
  ColumnType: 'must be a valid {type}',
  Check: 'does not meet a condition of the database',
  Exclusion: 'conflicts with an existing record',
};

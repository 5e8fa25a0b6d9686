import type { Access, Column, Declaration, Table } from './table';

const FULL_ACCESS: Access = {
  unreadable: new Set(),
  canWrite: { update: true, delete: true },
  canReturn: { insert: true, update: true, delete: true },
  canLock: true,
  locksAllVisible: true,
  locksAllDeletable: true,
  seesAllWritable: { update: true, delete: true },
  hasPolicies: false,
  isUnderPolicy: false,
  policyColumns: [],
  settings: [],
  hidesByState: true,
};

function declaredColumn(name: string): Column {
  return {
    name,
    typeName: 'value',
    typeLabel: 'value',
    holds: 'value',
    family: '',
    letterCase: 'kept',
    comparable: true,
    array: false,
    labels: null,
    maxLength: undefined,
    range: undefined,
    checked: false,
    notNull: false,
    filled: false,
    generated: false,
    dependsOn: () => true,
    defaultText: null,
    printsCanonically: false,
    fit: () => 'fits',
    same: (first, second) => first === second,
    canonical: (text) => text,
  };
}

/** Gives a table that refuses nothing, so that the database has the last word on it. */
export function declaredTable({ path, columns }: Declaration, quote: (name: string) => string): Table {
  const names = path.split('.');
  return {
    isLive: false,
    id: 0,
    kind: 'table',
    variant: '',
    varies: false,
    access: FULL_ACCESS,
    name: names[names.length - 1],
    path,
    quoted: names.map(quote).join('.'),
    rewrites: { insert: false, update: false },
    hasDeferredTrigger: false,
    partitionKey: [],
    columns: new Map(columns.map((name) => [name, declaredColumn(name)])),
    constraints: [],
    uniqueIndexes: [],
    indexes: [],
    foreignKeys: [],
  };
}

import type { EntityMetadata } from 'typeorm';
import type { RawRow } from '../../database/rows';
import type { Codec } from '../entities/codec';
import { entityNamed, rootOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';

/** A sum is computed in a wider type than its column's, which the driver may parse in another way. */
function inFormOf(stored: unknown, sum: unknown): unknown {
  if (sum == null || typeof sum === typeof stored) return sum;
  if (typeof stored === 'bigint') return BigInt(sum as string);
  return typeof stored === 'number' ? Number(sum) : typeof stored === 'string' ? String(sum) : sum;
}

/** A row as the database has it. */
export class StoredRow {
  readonly raw: RawRow;
  private readonly codec: Codec;
  private readonly root: EntityMetadata;
  private hydrated: Partial<Record<'value' | 'incremented', Map<ColumnMetadata, unknown>>> | undefined;

  constructor(codec: Codec, metadata: EntityMetadata, raw: RawRow) {
    this.codec = codec;
    this.root = rootOf(metadata);
    this.raw = raw;
  }

  /** A transformer is the user's code, so it runs only once. */
  private hydrate(kind: 'value' | 'incremented', column: ColumnMetadata): unknown {
    const stored = this.raw.value(column.databaseName);
    const raw = kind === 'value' ? stored : inFormOf(stored, this.raw.incremented(column.databaseName));
    if (raw === undefined) return undefined;
    if (!column.transformer) return this.codec.hydrate(column, raw);
    const hydrated = ((this.hydrated ??= {})[kind] ??= new Map());
    if (!hydrated.has(column)) hydrated.set(column, this.codec.hydrate(column, raw));
    return hydrated.get(column);
  }

  /** Gives it as TypeORM would give it to the entity. */
  value(column: ColumnMetadata): unknown {
    return this.hydrate('value', column);
  }

  incremented(column: ColumnMetadata): unknown {
    return this.hydrate('incremented', column);
  }

  has(name: string): boolean {
    return this.raw.value(name) !== undefined;
  }

  text(name: string): string | null {
    return this.raw.text(name);
  }

  get id(): string[] {
    return this.root.primaryColumns.map((column) => this.text(column.databaseName) as string);
  }

  /** Gives the entity that the discriminator names, where several share the table. */
  metadataOr(fallback: EntityMetadata): EntityMetadata {
    const { root } = this;
    if (!root.discriminatorColumn) return fallback;
    return entityNamed(root, this.text(root.discriminatorColumn.databaseName)) ?? fallback;
  }
}

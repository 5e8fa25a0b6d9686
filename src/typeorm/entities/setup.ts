import type { DataSource } from 'typeorm';
import type { Dialect } from '../../database/dialect';
import type { Engine } from '../../engine/engine';
import type { Codec } from './codec';

/** What rules are bound to, before any connection is involved. */
export interface Setup {
  readonly dataSource: DataSource;
  readonly dialect: Dialect;
  readonly codec: Codec;
  readonly engine: Engine;
}

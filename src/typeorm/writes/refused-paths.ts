import type { Origin } from '../../engine/graph-node';
import type { Violation } from '../../engine/violation';
import { segmentsOf } from '../../model/path';
import { remember } from '../../model/remember';
import type { ColumnMetadata } from '../entities/fields';
import type { Change } from '../rows/change';

/** The paths, from each origin, at or below which a declared rule has refused something. */
export class RefusedPaths {
  private readonly paths = new Map<Origin, Set<string>>();

  add(origin: Origin, { segments }: Violation): void {
    const paths = remember(this.paths, origin, () => new Set());
    for (let length = 1; length <= segments.length; length++) paths.add(segments.slice(0, length).join('\0'));
  }

  has(origin: Origin, segments: readonly unknown[]): boolean {
    return this.paths.get(origin)?.has(segments.join('\0')) ?? false;
  }

  hasColumn({ draft }: Change, column: ColumnMetadata): boolean {
    const paths = [column.propertyPath, column.relationMetadata?.propertyPath ?? column.propertyPath];
    return (
      this.paths.size > 0 &&
      paths.some((path) => this.has(draft.origin, [...segmentsOf(draft.path), ...path.split('.')]))
    );
  }
}

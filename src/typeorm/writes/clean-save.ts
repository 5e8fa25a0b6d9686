import { isDeepStrictEqual } from 'node:util';
import type { Subject as SavedRow } from 'typeorm/persistence/Subject';
import { frozenError } from '../../engine/clean/clean-root';
import type { Unclean } from '../../engine/clean/cleaning';
import type { Rule } from '../../model/rule';
import { comparesStored } from '../../model/spec';
import { metadataOfSaved } from '../drafts/save-graph';
import type { EntityRules } from '../entities/entity-rules';
import { readField } from '../entities/fields';
import type { Field } from '../entities/fields';
import { RowCleaning } from '../rows/row-cleaning';
import type { Session } from '../session/session';

/** Cleans the objects of a `save` in place: once TypeORM has read their rows, and again after the listeners. */
export class SaveCleaning {
  private readonly session: Session;
  private readonly cleaning: RowCleaning;
  private readonly unclean = new Map<object, Unclean[]>();

  constructor(session: Session) {
    this.session = session;
    this.cleaning = new RowCleaning(session.installation, session.settings.context);
  }

  uncleanOf(given: object | undefined): Unclean[] | undefined {
    return given && this.unclean.get(given);
  }

  /** A stored value that is not clean is mended when it is saved, unless it must not be written again. */
  private keepsStored(rules: EntityRules, rule: Rule, { path, columns }: Field): boolean {
    const isKey = columns.some(({ isPrimary, isUpdate }) => isPrimary || !isUpdate);
    if (isKey || rule.spec.options.beforeListeners || this.session.onlyChangedFor(rules)) return true;
    return rules.all.some((placed) => placed.field?.path === path && comparesStored(placed.rule.spec));
  }

  private cleanRow(saved: SavedRow, object: object): void {
    const { session, cleaning } = this;
    const rules = session.installation.rulesOf(metadataOfSaved(saved));
    if (!rules.mayClean) return;
    const { reportOnly } = session.installation;
    const loaded = saved.databaseEntity;
    const keeps = (rule: Rule, field: Field | undefined, value: unknown): boolean => {
      if (!loaded || field?.kind !== 'column') return false;
      return isDeepStrictEqual(value, readField(loaded, field)) && this.keepsStored(rules, rule, field);
    };
    const unclean = cleaning.clean(
      { rules, object, isPartial: Boolean(loaded), keeps },
      reportOnly ? 'report' : 'in place',
    );
    if (cleaning.copies.latestOf(object) !== object) throw frozenError(rules.name);
    if (unclean.length > 0) this.unclean.set(object, unclean);
    else this.unclean.delete(object);
    // This reads the primary key again.
    saved.recompute();
  }

  /** Gives the new rows whose primary key has changed, since a stored row may have the clean one. */
  clean(savedRows: readonly SavedRow[]): SavedRow[] {
    const { session } = this;
    return savedRows.filter((saved) => {
      const { entity, identifier, canBeInserted, canBeUpdated, databaseEntity } = saved;
      if (!entity || !(databaseEntity ? canBeUpdated : canBeInserted || canBeUpdated)) return false;
      try {
        this.cleanRow(saved, entity);
      } catch (error) {
        if (!session.installation.reportOnly) throw error;
        session.warnings.addFailure(saved.metadata.name, error);
      }
      return !databaseEntity && saved.identifier !== identifier && !isDeepStrictEqual(saved.identifier, identifier);
    });
  }
}

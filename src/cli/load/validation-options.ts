import type { DataSource } from 'typeorm';
import { isRecord } from '../../model/objects';
import { Installation } from '../../typeorm/session/installation';
import { installValidation } from '../../typeorm/validation';
import { dependsOn } from './project';

/** Only `ValidationModule` has a use for these. */
const MODULE_OPTIONS = ['dataSources', 'context', 'status', 'format'];

const MAY_MISS_RULES =
  'Note: the options of ValidationModule are not seen here, so the rules of its "sources" are left out. ' +
  'Export the same options from the data source file as "validationOptions", or export {} if it has none.';

/**
 * Installs validation with the options that the file exports, unless it has done so itself.
 *
 * @returns a warning, where the application may have rules that are not seen
 */
export function installOptions(file: string, dataSource: DataSource, exported: unknown): string | undefined {
  if (!Installation.of(dataSource)) {
    if (exported !== undefined && !isRecord(exported)) throw new Error('"validationOptions" must be an object.');
    const own = Object.entries(exported ?? {}).filter(([name]) => !MODULE_OPTIONS.includes(name));
    installValidation(dataSource, Object.fromEntries(own));
  } else if (exported !== undefined) {
    const { sources } = (Installation.of(dataSource) as Installation).engine.settings;
    const wanted = isRecord(exported) && Array.isArray(exported.sources) ? exported.sources : [];
    if (wanted.every((source) => sources.includes(source))) return undefined;
    throw new Error('it calls installValidation without the "sources" of its "validationOptions". Remove the call.');
  }
  const { sources } = (Installation.of(dataSource) as Installation).engine.settings;
  return exported === undefined && sources.length === 0 && dependsOn(file, '@nestjs/core') ? MAY_MISS_RULES : undefined;
}

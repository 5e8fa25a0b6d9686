import { invalidParameter } from './definition-error';
import type { GroupOrSequence, ValidateOnOptions } from './group';
import { isRecord } from './objects';
import { checkOptions } from './options';
import type { AnyConstraint } from './spec';
import type { RuleTarget } from './target';
import type { TextColumn } from './text-column';

/**
 * The rules that one source has for one class, without its superclasses.
 *
 * @example
 * const rules: ClassRules = { properties: { plate: [NotNull(), Size({ min: 2 })] } };
 * installValidation(dataSource, { sources: [mapClass(Car, rules)] });
 */
export interface ClassRules {
  readonly properties?: Readonly<Record<string, readonly AnyConstraint[] | undefined>>;
  /** These rules apply to the object as a whole. */
  readonly constraints?: readonly AnyConstraint[];
  /** This works like `@DefaultSequence`, and replaces it. */
  readonly defaultSequence?:
    readonly GroupOrSequence[] | ((object: never) => readonly GroupOrSequence[] | null | undefined);
  /** This works like `@ValidateOn`, and is laid over it. */
  readonly validateOn?: ValidateOnOptions;
  /** This leaves out the decorators of this class. Those of its superclasses and subclasses stay. */
  readonly ignoreDecorators?: boolean;
}

/** A promise or a Map has no keys, so it would pass for a mapping with no rules. */
export function checkClassRules(className: string, rules: ClassRules): ClassRules {
  const owner = `${className}: its mapping`;
  checkOptions(owner, rules, ['properties', 'constraints', 'defaultSequence', 'validateOn', 'ignoreDecorators']);
  if (isRecord(rules) && isRecord(rules.properties ?? {})) return rules;
  throw invalidParameter(owner, 'it must be plain data, given at once: { properties: { name: [NotNull()] } }.');
}

/**
 * What a rule source is told about the class that it is asked about.
 *
 * @example
 * const source: RuleSource = {
 *   rulesFor: (target, { columns }) => (columns?.length ? rulesOfEntity(target) : undefined),
 * };
 */
export interface RuleSourceContext {
  /**
   * This holds TypeORM's `ColumnMetadata` for each column that this class declares. It is `undefined` where there is no
   * data source.
   */
  readonly columns: readonly object[] | undefined;
  /** This is the class whose model is being built: the one that is asked about, or a subclass of it. */
  readonly subclass: RuleTarget;
}

/**
 * Adds rules to classes without decorators. It is asked about a class, and about each superclass, when the class's
 * rules are first needed.
 *
 * @example
 * const source: RuleSource = {
 *   name: 'fleet',
 *   rulesFor: (target) => (target === Car ? { properties: { plate: [NotBlank()] } } : undefined),
 * };
 * installValidation(dataSource, { sources: [source] });
 */
export interface RuleSource {
  /** The name is shown wherever a rule's origin is. */
  readonly name?: string;
  rulesFor(target: RuleTarget, context: RuleSourceContext): ClassRules | undefined;
}

/** This source cannot list the properties of a class, and finds more of them in the objects that are validated. */
export interface LearningSource extends RuleSource {
  /** Raises `registry.revision` where the object showed it a new property. */
  learnFrom(object: object, target: RuleTarget): void;
}

/** A mapping holds what an ORM knows about the properties that one class declares. */
export interface Mapping {
  readonly columns: readonly object[];
  /** Validation always cascades into these. */
  readonly embeddeds: ReadonlyMap<string, RuleTarget>;
  /** This gives `@Valid` the class of plain data, and a way to read a lazy relation without loading it. */
  readonly relations: ReadonlyMap<string, { readonly target: RuleTarget; readonly storedAs: string }>;
  /** These properties are stored as text, just as they are given. */
  readonly texts: ReadonlyMap<string, TextColumn>;
}

import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { isObject } from '../model/objects';
import type { ConstraintOptions } from '../model/spec';
import { builtIn, isCount, isListOf, matching } from './built-in';

interface UploadOptions<O = Fields> extends ConstraintOptions<O> {
  readonly maxBytes?: number;
  /** These are the allowed media types, such as `'application/pdf'` or `'image/*'`. */
  readonly types?: readonly string[];
  /** These are the allowed endings of the file's name, such as `'png'` or `'.tar.gz'`. */
  readonly extensions?: readonly string[];
}

type WebFile = {
  readonly name: string;
  readonly type: string;
  readonly size: number;
};

type MulterFile = {
  readonly originalname: string;
  readonly mimetype: string;
  readonly size: number;
};

const MEDIA_TYPE = /^[\w.+-]+\/(?:[\w.+-]+|\*)$/;
const EXTENSION = /^\.?[^\s.*/\\][^\s*/\\]*$/;

function fileOf(value: unknown): WebFile | undefined {
  if (!isObject(value)) return undefined;
  const isWeb = typeof value.arrayBuffer === 'function';
  const [name, type] = isWeb ? [value.name, value.type] : [value.originalname, value.mimetype];
  const { size } = value;
  if (typeof name !== 'string' || typeof type !== 'string' || !isCount(size)) return undefined;
  return { name: name.toLowerCase(), type: type.split(';', 1)[0].trim().toLowerCase(), size };
}

function isOfType(type: string, wanted: string): boolean {
  return wanted.endsWith('/*') ? type.startsWith(wanted.slice(0, -1)) : type === wanted;
}

/**
 * The value is a web File or a multer file that is not empty. Its name and type are as the client gave them: no content
 * is read.
 *
 * @example
 * \@Upload({ maxBytes: 1_000_000, types: ['image/*'] }) photo!: File;
 */
export function Upload<O extends object = Fields>(options: UploadOptions<O> = {}): Constraint<WebFile | MulterFile> {
  checkCall('Upload', options, arguments.length);
  const { maxBytes, types: givenTypes, extensions: givenExtensions } = { ...options };
  const lists = (list: unknown, shape: RegExp): boolean => list === undefined || isListOf(list, matching(shape));
  const hasRoom = maxBytes === undefined || (isCount(maxBytes) && maxBytes > 0);
  demand('Upload', hasRoom, '"maxBytes" must be a whole number from 1.');
  demand('Upload', lists(givenTypes, MEDIA_TYPE), `"types" must list media types: ['application/pdf', 'image/*'].`);
  demand('Upload', lists(givenExtensions, EXTENSION), `"extensions" must list endings of names: ['png', 'tar.gz'].`);
  const types = givenTypes?.map((type) => type.toLowerCase());
  const extensions = givenExtensions?.map((extension) => extension.toLowerCase().replace(/^\./, ''));

  const faultOf = (value: unknown): string | undefined => {
    const file = fileOf(value);
    if (!file) return 'file';
    if (file.size === 0) return 'empty';
    if (file.size > (maxBytes ?? Infinity)) return 'maxBytes';
    if (types && !types.some((type) => isOfType(file.type, type))) return 'types';
    if (extensions && !extensions.some((extension) => file.name.endsWith(`.${extension}`))) return 'extensions';
    return undefined;
  };
  return builtIn(Upload, 'Upload', options, (value) => faultOf(value) === undefined, {
    params: { maxBytes, types, extensions },
    own: ['maxBytes', 'types', 'extensions'],
    variant: (value) => (fileOf(value) ? faultOf(value) : undefined),
  });
}

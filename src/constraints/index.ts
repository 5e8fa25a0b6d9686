export { AtLeastOneOf, ExactlyOneOf } from './alternatives';
export { AssertFalse, AssertTrue } from './boolean';
export { CreditCardNumber, Ean, Iban, Isbn, Luhn } from './check-digits';
export { Clean, LowerCase, Trim } from './clean';
export { NoneOf, OneOf } from './choice';
export { CountryCode, CurrencyCode, LanguageTag, TimeZone } from './codes';
export { GreaterThanProperty, LessThanProperty } from './compare';
export { Conforms } from './conforms';
export { Assert, EqualsProperty } from './cross-field';
export { Immutable, NotStale } from './lifecycle';
export {
  Digits,
  Integer,
  Max,
  Min,
  MultipleOf,
  Negative,
  NegativeOrZero,
  Positive,
  PositiveOrZero,
  Range,
} from './number';
export { NotBlank, NotEmpty, NotNull, Null } from './presence';
export { Size, UniqueElements } from './size';
export { Each, Valid } from './structure';
export { Email, Hostname, IpAddress, NoWildcards, Normalized, Pattern, Url, Uuid } from './text';
export { Future, FutureOrPresent, Past, PastOrPresent } from './time';
export { Transitions } from './transitions';
export { IsArray, IsBoolean, IsDate, IsNumber, IsObject, IsString } from './types';
export { Upload } from './upload';

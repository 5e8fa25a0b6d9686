import { runInNewContext } from 'node:vm';
import { IsArray, IsBoolean, IsDate, IsNumber, IsObject, IsString } from 'typeorm-constraints/core';
import { expectResults } from './support';

test('the type rules convert nothing', () => {
  expectResults(IsString(), ['', '1'], [1, true, ['a'], Object('a')]);
  expectResults(IsBoolean(), [true, false], ['true', 0, 1, '']);
  expectResults(IsArray(), [[], runInNewContext('[1]')], ['[]', new Set(), { length: 0 }, Buffer.of()]);
  expectResults(IsObject(), [{}, Object.create(null), new (class {})()], [[], '{}', 1, () => 1]);
});

test('IsNumber takes a decimal string only when it is asked to', () => {
  expectResults(IsNumber(), [0, -1.5, 10n ** 30n], ['1', NaN, -Infinity, true, [1]]);
  expectResults(IsNumber({ text: true }), [1, 1n, '-1.50', '2e10'], ['', ' 1', '1,5', '0x10', 'NaN', NaN, ['1']]);
});

test('IsDate wants a day that exists', () => {
  expectResults(
    IsDate(),
    [runInNewContext('new Date(0)'), '2024-02-29', '2024-02-29T23:59', '2024-02-29 14:30:00.5+05:30'],
    [new Date(NaN), 0, '', '2023-02-29', '2024-13-01', '2024-01-01T25:00', '14:30', '17.05.1990', '2024'],
  );
});

import type { Measure } from './measure';
import { noCycle } from './no-cycle';
import { noOverlap } from './no-overlap';
import { rowCount } from './row-count';
import type { AcrossRule } from './rule';

const MEASURES = { overlap: noOverlap, count: rowCount, cycle: noCycle };

export const measureOf = ({ question }: Pick<AcrossRule, 'question'>): Measure => MEASURES[question.type];

import { Column, Entity, Index, Not, PrimaryGeneratedColumn, VersionColumn } from 'typeorm';
import { Exists, GreaterThanProperty, NoOverlap, NotStale, OneOf, Transitions } from 'typeorm-constraints';
import { Company } from './company';
import { sameCompany } from './same-company';
import { User } from './user';

const SHIFT_STATUSES = ['planned', 'confirmed', 'cancelled'] as const;

/**
 * The time in which one user is on call for the company. It declares no key and no check, since `applyToSchema` makes
 * them from its rules.
 */
@Entity('tracker_shifts')
@NoOverlap({ from: 'startsAt', to: 'endsAt', scope: ['companyId'], where: { status: Not('cancelled') } })
export class Shift {
  @PrimaryGeneratedColumn('identity', { primaryKeyConstraintName: 'tracker_shifts_pkey' })
  id!: number;

  @Column('integer', { name: 'company_id' })
  @Exists(() => Company)
  companyId!: number;

  @Column('integer', { name: 'user_id' })
  @Index('tracker_shifts_user_idx')
  @Exists(() => User, sameCompany)
  userId!: number;

  @Column('timestamptz', { name: 'starts_at' })
  startsAt!: Date;

  @Column('timestamptz', { name: 'ends_at' })
  @GreaterThanProperty('startsAt')
  endsAt!: Date;

  @Column('text', { default: 'planned' })
  @OneOf(SHIFT_STATUSES)
  @Transitions({ planned: ['confirmed', 'cancelled'], confirmed: ['cancelled'] }, { initial: ['planned'] })
  status!: (typeof SHIFT_STATUSES)[number];

  @VersionColumn({ type: 'integer' })
  @NotStale()
  version!: number;
}

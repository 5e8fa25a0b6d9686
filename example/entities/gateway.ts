import { Column, Entity, Index, JoinColumn, ManyToOne, PrimaryGeneratedColumn, Unique } from 'typeorm';
import { Default, DefaultSequence, Exists, IpAddress, IsUnique, NotBlank, defineGroup } from 'typeorm-constraints';
import { Company } from './company';

export const Required = defineGroup('Required');
export const Format = defineGroup('Format');
export const Database = defineGroup('Database');

/** A host from which a company reaches the tracker. Each step runs only if the one before it has passed. */
@Entity('tracker_gateways')
@Unique('tracker_gateways_address_key', ['address'])
@DefaultSequence([Required, Default, Format, Database])
export class Gateway {
  @PrimaryGeneratedColumn('identity', { primaryKeyConstraintName: 'tracker_gateways_pkey' })
  id!: number;

  @Column('integer', { name: 'company_id' })
  @Index('tracker_gateways_company_idx')
  @Exists(() => Company, { groups: [Database] })
  companyId!: number;

  @ManyToOne(() => Company, { nullable: false })
  @JoinColumn({ name: 'company_id', foreignKeyConstraintName: 'tracker_gateways_company_fkey' })
  company?: Company;

  @Column('varchar', { length: 15 })
  @NotBlank({ groups: [Required] })
  @IpAddress({ version: 4, groups: [Format] })
  @IsUnique({ groups: [Database] })
  address!: string;
}

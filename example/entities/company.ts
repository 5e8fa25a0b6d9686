import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { NotBlank } from 'typeorm-constraints';

@Entity('tracker_companies')
export class Company {
  @PrimaryGeneratedColumn('identity', { primaryKeyConstraintName: 'tracker_companies_pkey' })
  id!: number;

  // The column's length is a rule too, with no decorator.
  @Column('varchar', { length: 100 })
  @NotBlank()
  name!: string;
}

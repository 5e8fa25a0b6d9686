import { DataSource } from 'typeorm';
import { installValidation } from 'typeorm-constraints';
import { trackerOptions } from './example/data-source-options';

/** The example's data source, for TypeORM's command line and for this package's. */
const dataSource = new DataSource(trackerOptions(process.env.DATABASE_URL));
installValidation(dataSource, { applyToSchema: true });

export default dataSource;

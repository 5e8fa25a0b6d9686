/** Tells whether the suite's server has the syntax that this major version of PostgreSQL brought. */
export const hasPostgres = (major: number): boolean => Number(process.env.SUITE_SERVER_VERSION) >= major * 10_000;

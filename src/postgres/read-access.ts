import type { Access } from '../database/table';

/** Reads what the connection's role may do with a table `c`, and whether another connection could find otherwise. */

/** The table, and each relation that it shows if it is a view, with the role whose rights count there. */
const SOURCES = `WITH RECURSIVE source(oid, role) AS (
    SELECT c.oid, current_user::name COLLATE "C"
    UNION
    SELECT d.refobjid, CASE WHEN v.reloptions::text ~* 'security_invoker=(t|on|y|1)' THEN current_user
      ELSE pg_get_userbyid(v.relowner) END
    FROM source JOIN pg_class v ON v.oid = source.oid AND v.relkind = 'v'
    JOIN pg_rewrite w ON w.ev_class = v.oid AND w.ev_type = '1'
    JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = w.oid
      AND d.refclassid = 'pg_class'::regclass AND d.refobjid <> v.oid)
  SELECT r.oid, r.relkind, r.relrowsecurity, source.role FROM source JOIN pg_class r USING (oid) WHERE r.relkind <> 'S'`;

/** What, in the stored query of a view, makes PostgreSQL refuse a locking clause. */
const UNLOCKABLE =
  ':(has(Aggs|WindowFuncs|TargetSRFs) true|(distinctClause|groupClause|groupingSets) [(]|(havingQual|setOperations) [{]|jointype [123] )';

const CAN_LOCK = `s.relkind <> 'm' AND has_any_column_privilege(s.role, s.oid, 'UPDATE') AND CASE WHEN s.relkind = 'v' THEN
    pg_relation_is_updatable(s.oid, false) <> 0 OR
    NOT EXISTS (SELECT FROM pg_rewrite WHERE ev_class = s.oid AND ev_type = '1' AND ev_action::text ~ '${UNLOCKABLE}')
  ELSE true END`;

const POLICIES = `SELECT p.polcmd AS command, p.polpermissive AS permissive, pg_get_expr(p.polqual, p.polrelid) AS condition,
    ARRAY(SELECT prosrc FROM pg_depend d JOIN pg_proc f ON f.oid = d.refobjid AND d.refclassid = 'pg_proc'::regclass
      WHERE d.classid = 'pg_policy'::regclass AND d.objid = p.oid) AS functions,
    ARRAY(SELECT attname FROM pg_depend d JOIN pg_attribute ON attrelid = d.refobjid AND attnum = d.refobjsubid
      WHERE d.classid = 'pg_policy'::regclass AND d.objid = p.oid AND d.refclassid = 'pg_class'::regclass
        AND d.refobjid = c.oid) AS columns
  FROM pg_policy p WHERE p.polrelid = c.oid AND p.polqual IS NOT NULL AND row_security_active(c.oid)
    AND EXISTS (SELECT FROM unnest(p.polroles) role WHERE CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END)`;

/** @param event as in `pg_rewrite.ev_type` */
const returns = (event: number): string => `(SELECT coalesce(bool_or(ev_action::text ~ ':returningList [(]'), true)
  FROM pg_rewrite WHERE ev_class = c.oid AND ev_type = '${event}' AND is_instead AND ev_enabled <> 'D')`;

/** @param command a bit of what `pg_relation_is_updatable` gives */
const takes = (command: number): string =>
  `CASE WHEN c.relkind IN ('v', 'm') THEN pg_relation_is_updatable(c.oid, true) & ${command} <> 0 ELSE true END`;

export const ACCESS = `(SELECT json_build_object(
    'unreadable', ARRAY(SELECT attname FROM pg_attribute
      WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND NOT has_column_privilege(c.oid, attnum, 'SELECT')),
    'canLock', bool_and(${CAN_LOCK}), 'hasPolicies', bool_or(s.relrowsecurity), 'isActive', row_security_active(c.oid),
    'canWrite', json_build_object(
      'update', has_any_column_privilege(c.oid, 'UPDATE') AND ${takes(4)},
      'delete', has_table_privilege(c.oid, 'DELETE') AND ${takes(16)}),
    'canReturn', json_build_object('insert', ${returns(3)}, 'update', ${returns(2)}, 'delete', ${returns(4)}),
    'policies', (SELECT coalesce(json_agg(x), '[]') FROM (${POLICIES}) x))
  FROM (${SOURCES}) s)`;

const hasAllRights = (role: string): string =>
  `has_table_privilege(${role}, c.oid, 'SELECT') AND has_table_privilege(${role}, c.oid, 'UPDATE')`;

/** The login can become another role that may use the table, and the two may not see and lock the same. */
export const VARIES_BY_ROLE = `EXISTS (SELECT FROM pg_roles r
  WHERE r.rolname <> current_user AND r.rolname !~ '^pg_' AND pg_has_role(session_user, r.oid, 'MEMBER')
    AND (has_any_column_privilege(r.oid, c.oid, 'SELECT, INSERT, UPDATE') OR has_table_privilege(r.oid, c.oid, 'DELETE'))
    AND (c.relrowsecurity OR NOT (${hasAllRights('r.oid')} AND ${hasAllRights('current_user')})))`;

interface Policy {
  /** `r` is select, `w` update, `d` delete, and `*` all. */
  readonly command: string;
  readonly permissive: boolean;
  readonly condition: string;
  /** The bodies of the application's functions that it calls. */
  readonly functions: readonly string[];
  readonly columns: readonly string[];
}

export interface RawAccess extends Pick<Access, 'canWrite' | 'canLock' | 'canReturn' | 'hasPolicies'> {
  readonly unreadable: readonly string[];
  readonly isActive: boolean;
  /** Those that bind the role. */
  readonly policies: readonly Policy[];
}

/** Tells whether the policies of one command surely let through each row that those of the other do. */
function covers(policies: readonly Policy[], wider: string, narrower: string): boolean {
  const conditionsOf = (wanted: string, isPermissive: boolean): string[] =>
    policies
      .filter(({ command, permissive }) => permissive === isPermissive && (command === wanted || command === '*'))
      .map(({ condition }) => condition);
  const allowed = conditionsOf(wider, true);
  return (
    (allowed.includes('true') || conditionsOf(narrower, true).every((each) => allowed.includes(each))) &&
    conditionsOf(wider, false).every((each) => conditionsOf(narrower, false).includes(each))
  );
}

/** A permissive policy that lets every row through leaves nothing for the other permissive ones to decide. */
function hidingColumnsOf(policies: readonly Policy[]): string[] {
  const reading = policies.filter(({ command }) => command === 'r' || command === '*');
  const showsAll = reading.some(({ permissive, condition }) => permissive && condition === 'true');
  return [...new Set(reading.flatMap(({ permissive, columns }) => (permissive && showsAll ? [] : columns)))];
}

const SETTING = /current_setting\s*\(\s*'(\w+\.[\w.]+)'/gi;

export function toAccess(raw: RawAccess, isView: boolean): Access {
  const { canWrite, canLock, canReturn, hasPolicies, isActive, policies } = raw;
  const texts = policies.flatMap(({ condition, functions }) => [condition, ...functions]);
  // The policies behind a view are not read.
  const isKnown = !(isView && hasPolicies);
  const locksAllVisible = canLock && isKnown && covers(policies, 'w', 'r');
  const readsMore = ({ condition, functions }: Policy): boolean =>
    functions.length > 0 || /\bSELECT\b|current_setting/.test(condition.replace(SETTING, ''));
  return {
    unreadable: new Set(raw.unreadable),
    canWrite,
    canReturn,
    canLock,
    locksAllVisible,
    locksAllDeletable: locksAllVisible || (canLock && isKnown && covers(policies, 'w', 'd')),
    seesAllWritable: { update: covers(policies, 'r', 'w'), delete: covers(policies, 'r', 'd') },
    hasPolicies,
    isUnderPolicy: isActive || !isKnown,
    policyColumns: isKnown ? hidingColumnsOf(policies) : undefined,
    settings: [...new Set(texts.flatMap((text) => Array.from(text.matchAll(SETTING), (match) => match[1])))],
    hidesByState: !isView && !policies.some(readsMore),
  };
}

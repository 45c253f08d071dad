(define (domain courier)
  (:requirements :typing :numeric-fluents)
  (:types place)
  (:predicates (at ?p - place) (road ?from ?to - place) (served ?p - place))
  (:functions (litres ?from ?to - place))
  (:action drive
    :parameters (?from ?to - place)
    :precondition (and (at ?from) (road ?from ?to))
    :effect (and (not (at ?from)) (at ?to)))
  (:action deliver
    :parameters (?p - place)
    :precondition (at ?p)
    :effect (served ?p)))

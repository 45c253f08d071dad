(define (domain porters)
  (:requirements :typing :durative-actions :numeric-fluents)
  (:types robot crate)
  (:predicates (idle ?r - robot) (shelved ?c - crate) (delivered ?c - crate))
  (:functions (weight ?c - crate) (total-cost))
  (:action sign-on
    :parameters (?r - robot)
    :effect (and (idle ?r) (increase (total-cost) 1)))
  (:durative-action fetch
    :parameters (?r - robot ?c - crate)
    :duration (= ?duration (weight ?c))
    :condition (and (at start (idle ?r)) (at start (shelved ?c)))
    :effect (and (at start (not (idle ?r))) (at start (not (shelved ?c)))
                 (at end (idle ?r)) (at end (delivered ?c)))))
